"""An aircraft set up as docs/pi.md says, and with nothing that the simulator would add."""

from pathlib import Path

from rayscan.sim.autopilot import World, survey_parameters

DEPLOY = Path(__file__).parents[2] / "deploy"

# ArduCopter's own defaults for all that the simulator changes.
FACTORY = dict.fromkeys(survey_parameters(World()), 0) | {"FS_THR_ENABLE": 1, "FS_OPTIONS": 16}

OWNERS = {
    "BATT_MONITOR": 4,
    "BATT_CAPACITY": 20_000,
    "BATT_LOW_MAH": 2_000,
    "CAM1_TYPE": 1,
    "MNT1_TYPE": 1,
}
NO_RECEIVER = {"FS_THR_ENABLE": 0}


def parameter_file(firmware):
    lines = (DEPLOY / f"arducopter-{firmware}.param").read_text().splitlines()
    pairs = (line.split(",") for line in lines if line and not line.startswith("#"))
    return {name: float(value) for name, value in pairs}


def set_up(firmware="4.6"):
    return FACTORY | parameter_file(firmware) | OWNERS
