"""`rayscan-agent check`: everything that a flight needs of this aircraft, with a remedy for each failure.

It only reads from the autopilot, so it is safe with the propellers on.
"""

import os
import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain
from pathlib import Path

from rayscan.common.errors import InputError
from rayscan.common.link import Connected, Event, NetworkAddress, Refused, open_agent_link
from rayscan.common.text import printable
from rayscan.lower.autopilot import dialogue, preflight
from rayscan.lower.autopilot.connection import Connection, Heard, Ping
from rayscan.lower.autopilot.tasks import read_parameters
from rayscan.lower.cameras.onboard import RESERVE_BYTES, open_onboard_camera
from rayscan.lower.config import AgentConfig

SERVICE_FOLDER = Path("/run/rayscan")
"""systemd keeps this folder for as long as the agent's service runs."""

_WAIT_S = 10.0
_SORTIE_BYTES = 4_000_000_000  # 700 photos of 12 megapixels


class Verdict(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "FAILED"


@dataclass(frozen=True, slots=True)
class Finding:
    subject: str
    verdict: Verdict
    text: str


def run_checks(config: AgentConfig, wait_s: float = _WAIT_S) -> int:
    """Print each finding as it comes, and return the exit status: 0 if nothing failed, else 1."""
    if SERVICE_FOLDER.exists():
        raise InputError(
            "the agent is using the ports: with the UAV on the ground, systemctl stop rayscan-agent"
        )
    heard: list[Event] = []
    tally: Counter[Verdict] = Counter()
    # The link opens first: that fails if another agent is running, before its autopilot is disturbed.
    with closing(open_agent_link(config.uav, config.key, config.address, heard.append)):
        for finding in chain(_aircraft(config, wait_s), _disk(config), _station(config, heard, wait_s)):
            print(f"{finding.verdict:8} {finding.subject:11} {printable(finding.text)}", flush=True)
            tally[finding.verdict] += 1
    if failures := tally[Verdict.FAILED]:
        print(f"UAV {config.uav} is not ready: {failures} to put right")
        return 1
    print(f"UAV {config.uav} has passed{', but read the warnings' if tally[Verdict.WARNING] else ''}")
    return 0


def _aircraft(config: AgentConfig, wait_s: float) -> Iterator[Finding]:
    def answer_pings(heard: Heard) -> None:
        if isinstance(heard, Ping):
            connection.answer(heard)

    connection = Connection(config.autopilot, config.autopilot_baud, answer_pings)
    with connection:
        if _wait(lambda: connection.connected, wait_s):
            yield Finding("autopilot", Verdict.OK, f"answers on {config.autopilot}")
            yield from _autopilot(dialogue.Dialogue(connection), triggers_camera=_triggered(config))
        else:
            yield Finding("autopilot", Verdict.FAILED, _why_silent(config, connection.error))
        yield from _camera(config, connection)


def _triggered(config: AgentConfig) -> bool:
    return bool(config.camera["kind"] == "autopilot")


def _why_silent(config: AgentConfig, error: str) -> str:
    port = config.autopilot
    if "Permission denied" in error:
        return f"{port} is not open to this user: run this as the agent's, or join the dialout group"
    if error:
        return f"{port} cannot be opened ({error}): check that setting, and that the Pi's serial port is on"
    return (
        f"nothing answers on {port}: cross TX and RX, turn the serial console off, and set that port's "
        f"SERIALn_PROTOCOL to 2 and SERIALn_BAUD to {config.autopilot_baud // 1000}"
    )


def _autopilot(talk: dialogue.Dialogue, *, triggers_camera: bool) -> Iterator[Finding]:
    subject = "firmware"
    try:
        values = read_parameters(talk)
        yield Finding(subject, Verdict.OK, "ArduCopter {}.{}.{}".format(*talk.firmware()))
        subject = "parameters"
        problems = list(preflight.problems(values, triggers_camera=triggers_camera))
        yield from _verdicts(subject, problems, "the failsafes and rates are as a survey needs them")
        yield from (Finding(subject, Verdict.WARNING, text) for text in preflight.warnings(values))
        subject = "arming"
        # Indoors there is no GPS, and the agent asks again before every flight.
        for text in talk.prearm_failures():
            yield Finding(subject, Verdict.WARNING, f"it would not arm yet: {text}")
    except dialogue.Refused as refusal:
        yield Finding(subject, Verdict.FAILED, str(refusal))


def _camera(config: AgentConfig, connection: Connection) -> Iterator[Finding]:
    if _triggered(config):
        yield Finding("camera", Verdict.OK, "left to the autopilot: trigger it once from a ground station")
        return
    try:
        with closing(
            open_onboard_camera(config.camera, config.store / "images", connection, lambda _: None)
        ) as camera:
            problems = camera.problems()
    except InputError as error:
        problems = [str(error)]
    yield from _verdicts("camera", problems, f"{config.camera['kind']} took a test photo")


def _disk(config: AgentConfig) -> Iterator[Finding]:
    folder = next(path for path in (config.store, *config.store.parents) if os.path.exists(path))  # noqa: PTH110
    free_bytes = shutil.disk_usage(folder).free
    free = f"{free_bytes / 1e9:.1f} GB free in {config.store}"
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        yield Finding(
            "disk", Verdict.FAILED, f"{config.store} cannot be written: run this as the agent's user"
        )
    elif free_bytes < RESERVE_BYTES:
        yield Finding("disk", Verdict.FAILED, f"only {free}: collect its images, then delete them")
    elif free_bytes < _SORTIE_BYTES and not _triggered(config):
        yield Finding("disk", Verdict.WARNING, f"only {free}, which one sortie can fill: delete old images")
    else:
        yield Finding("disk", Verdict.OK, free)


def _station(config: AgentConfig, heard: list[Event], wait_s: float) -> Iterator[Finding]:
    if _wait(lambda: Connected() in heard, wait_s):
        yield Finding("station", Verdict.OK, f"answers on {config.address}, and has this UAV's key")
        return
    path = (
        "the fleet file has this Pi's address"
        if isinstance(config.address, NetworkAddress)
        else "the radios are paired"
    )
    reasons = [event.reason for event in heard if isinstance(event, Refused)]
    silence = f"none calls on {config.address}: start rayscan fly without confirming, and check that {path}"
    yield Finding("station", Verdict.FAILED, reasons[-1] if reasons else silence)


def _verdicts(subject: str, problems: list[str], otherwise: str) -> list[Finding]:
    return [Finding(subject, Verdict.FAILED, text) for text in problems] or [
        Finding(subject, Verdict.OK, otherwise)
    ]


def _wait(condition: Callable[[], bool], within_s: float) -> bool:
    until_s = time.monotonic() + within_s
    while not condition() and time.monotonic() < until_s:
        time.sleep(0.02)
    return condition()
