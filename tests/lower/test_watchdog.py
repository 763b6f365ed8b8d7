import os
import socket
import time

import pytest

from rayscan.lower.watchdog import Watchdog


@pytest.fixture(params=["path", "abstract"])
def heard(request, tmp_path, monkeypatch):
    """What a stand-in for systemd has been told since it was last asked."""
    monkeypatch.chdir(tmp_path)
    address = "notify" if request.param == "path" else f"@rayscan-test-{os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", address)
    monkeypatch.setenv("WATCHDOG_USEC", "16000000")
    monkeypatch.delenv("WATCHDOG_PID", raising=False)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address.replace("@", "\0"))
        systemd.setblocking(False)

        def drain():
            try:
                return [systemd.recv(100), *drain()]
            except BlockingIOError:
                return []

        yield drain


def test_it_reports_well_within_the_timeout_but_not_on_every_turn(heard, monkeypatch):
    watchdog = Watchdog()
    watchdog.ready()
    for now_s in (100.0, 100.1, 100.2, 107.0):
        monkeypatch.setattr(time, "monotonic", lambda now_s=now_s: now_s)
        watchdog.alive()
    assert heard() == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]


def test_it_does_not_answer_for_another_process(heard, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid() + 1))
    Watchdog().alive()
    assert heard() == []


def test_it_is_silent_outside_systemd(heard, monkeypatch):
    monkeypatch.delenv("NOTIFY_SOCKET")
    watchdog = Watchdog()
    watchdog.ready()
    watchdog.alive()
    assert heard() == []
