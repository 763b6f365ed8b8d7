"""`rayscan-agent check` against simulated autopilots, and the parameter files against that check."""

import shutil
from contextlib import ExitStack, closing
from dataclasses import replace
from types import SimpleNamespace

import pytest

from rayscan.common.errors import InputError
from rayscan.common.link import Member, open_agent_link, open_station_link
from rayscan.lower import check
from rayscan.lower.autopilot.connection import Connection
from rayscan.lower.autopilot.dialogue import Dialogue
from rayscan.sim.airfield import Airfield, Pad
from rayscan.sim.sitl import find_sitl
from tests.lower.aircraft import FACTORY, parameter_file, set_up
from tests.sorties import ORIGIN
from tests.upper.dataset.agents import KEY, agent_config

PATIENT_S, BRIEF_S = 60, 0.2


class Bench:
    """A Pi with nothing attached, until a test attaches it."""

    def __init__(self, folder, stack, capsys):
        self.config = replace(agent_config(folder / "store"), autopilot=str(folder / "serial0"))
        self._folder, self._stack, self._capsys = folder, stack, capsys

    def autopilot(self, parameters, **options):
        field = Airfield(
            [Pad(1, ORIGIN)],
            speedup=5,
            folder=self._folder,
            parameters=parameters,
            **{"sitl": None} | options,
        )
        self.config = replace(self.config, autopilot=self._stack.enter_context(field).endpoint(1))

    def station(self, key=KEY):
        self._stack.enter_context(
            closing(open_station_link([Member(1, key, self.config.address)], lambda *_: None))
        )

    def failures(self, wait_s=PATIENT_S, **changes):
        """What failed, by subject."""
        status = check.run_checks(replace(self.config, **changes), wait_s)
        self.output = self._capsys.readouterr().out
        failed = {}
        for verdict, subject, text in (line.split(maxsplit=2) for line in self.output.splitlines()):
            if verdict == "FAILED":
                failed[subject] = f"{failed.get(subject, '')}{text}\n"
        assert status == bool(failed)
        return failed


@pytest.fixture
def bench(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(check, "SERVICE_FOLDER", tmp_path / "service")
    with ExitStack() as stack:
        yield Bench(tmp_path, stack, capsys)


@pytest.mark.parametrize("firmware", ["4.6", "4.7"])
def test_an_aircraft_set_up_from_the_parameter_file_is_ready(bench, firmware):
    bench.autopilot(set_up(firmware), firmware=firmware)
    bench.station()
    assert bench.failures() == {}
    assert f"ArduCopter {firmware}." in bench.output
    assert bench.output.splitlines()[-1].startswith("UAV 1 has passed")


@pytest.mark.sitl
def test_arducopter_has_every_parameter_in_the_file_and_is_then_ready(bench):
    wanted = parameter_file("4.6")
    del wanted["BRD_SER2_RTSCTS"]  # only a board's serial port has flow control
    bench.autopilot(set_up(), sitl=find_sitl(None))
    bench.station()
    assert bench.failures() == {}
    with Connection(bench.config.autopilot, 57600, lambda ping: None) as connection:
        assert check._wait(lambda: connection.connected, PATIENT_S)
        assert Dialogue(connection).read_parameters(wanted) == wanted


def test_an_autopilot_fresh_from_the_factory_gets_each_remedy(bench):
    bench.autopilot(FACTORY)
    bench.station()
    failures = bench.failures()
    assert list(failures) == ["parameters"]
    for remedy in ("BATT_FS_LOW_ACT to 2", "FS_GCS_ENABLE to 1", "FS_OPTIONS to 18", "set CAM1_TYPE"):
        assert remedy in failures["parameters"]


def test_firmware_that_is_too_old_is_named(bench, monkeypatch):
    monkeypatch.setattr(Dialogue, "firmware", lambda _: (4, 3, 7))
    bench.autopilot(set_up())
    bench.station()
    assert bench.failures() == {"firmware": "ArduCopter 4.3.7 is too old: install 4.6 or later\n"}


def test_every_failure_of_a_bare_pi_is_told_in_one_go(bench, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10_000_000))
    failures = bench.failures(BRIEF_S, camera={"kind": "picamera2", "quality": 5})
    assert list(failures) == ["autopilot", "camera", "disk", "station"]
    assert "serial port is on" in failures["autopilot"] or "cross TX and RX" in failures["autopilot"]
    assert "from 50 to 100" in failures["camera"]
    assert "delete them" in failures["disk"]
    assert "rayscan fly" in failures["station"]


def test_a_disk_that_one_sortie_would_fill_is_only_a_warning(bench, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2_000_000_000))
    assert "disk" not in bench.failures(BRIEF_S, camera={"kind": "webcam"})
    assert "warning  disk        only 2.0 GB" in bench.output


def test_a_station_with_another_key_does_not_pass(bench):
    bench.station(key=bytes(32))
    assert "station" in bench.failures(1.0)


def test_it_leaves_a_running_agent_alone(bench, tmp_path):
    with closing(open_agent_link(1, KEY, bench.config.address, lambda _: None)), pytest.raises(InputError):
        bench.failures()
    (tmp_path / "service").mkdir()
    with pytest.raises(InputError, match="systemctl stop"):
        bench.failures()
