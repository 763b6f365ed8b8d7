import os
import shutil
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from rayscan.common.errors import InputError
from rayscan.lower.cameras import onboard
from rayscan.lower.cameras.device import Exposure
from rayscan.lower.cameras.onboard import OnboardShutter, open_onboard_camera
from rayscan.lower.cameras.shutter import Exposed, Missed
from tests.lower.cameras.rig import JPEG, Rig, shot


class Device:
    def __init__(self):
        self.opened = self.closed = 0
        self.before_exposing = lambda: None
        self.develop = lambda: JPEG

    def open(self):
        self.opened += 1
        return self

    def expose(self):
        self.before_exposing()
        return Exposure(123.0, self.develop)

    def close(self):
        self.closed += 1


@pytest.fixture
def bench(tmp_path):
    rig, device = Rig(tmp_path / "images"), Device()
    with closing(OnboardShutter(device.open, rig.images, rig, rig.report)) as shutter:
        yield rig, device, shutter


def test_a_photo_has_the_pose_at_its_exposure(bench):
    rig, _, shutter = bench
    outcome = rig.shoot(shutter)
    assert isinstance(outcome, Exposed)
    assert outcome.pose.gps_time_s == 123.0
    assert (rig.images / "photo-1.jpg").read_bytes() == JPEG


def test_an_image_and_its_name_are_on_the_disk_before_the_report(bench, monkeypatch):
    rig, _, shutter = bench
    synced = []
    monkeypatch.setattr(os, "fsync", lambda handle: synced.append(os.fstat(handle).st_ino))
    rig.shoot(shutter)
    assert synced == [(rig.images / "photo-1.jpg").stat().st_ino, rig.images.stat().st_ino]


def test_a_hung_camera_blocks_no_trigger_and_late_ones_are_missed(bench, monkeypatch):
    rig, device, shutter = bench
    monkeypatch.setattr(onboard, "_STALE_S", 0.2)
    entered, freed = threading.Event(), threading.Event()
    device.before_exposing = lambda: (entered.set(), freed.wait(10))
    shutter.trigger(shot(1))
    assert entered.wait(10)
    shutter.trigger(shot(2))
    time.sleep(0.25)
    freed.set()
    outcomes = {outcome.shot.photo: outcome for outcome in (rig.outcome(), rig.outcome())}
    assert isinstance(outcomes[1], Exposed)
    assert "still busy" in outcomes[2].reason


def test_a_slow_card_does_not_delay_the_next_exposure(bench):
    rig, device, shutter = bench
    exposures = threading.Semaphore(0)
    device.before_exposing = exposures.release
    saved = threading.Event()
    device.develop = lambda: saved.wait(10) and JPEG
    shutter.trigger(shot(1))
    shutter.trigger(shot(2))
    assert exposures.acquire(timeout=5) and exposures.acquire(timeout=5)
    saved.set()
    assert [rig.outcome().shot.photo, rig.outcome().shot.photo] == [1, 2]


def test_a_failed_capture_is_a_miss_and_the_camera_is_opened_again(bench):
    rig, device, shutter = bench
    device.before_exposing = lambda: 1 / 0
    assert "the camera failed" in rig.shoot(shutter).reason
    device.before_exposing = lambda: None
    assert isinstance(rig.shoot(shutter, 2), Exposed)
    assert (device.opened, device.closed) == (2, 1)


def test_a_full_disk_is_a_miss_and_a_problem(bench, monkeypatch):
    rig, _, shutter = bench
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50_000_000))
    assert "the disk is full" in rig.shoot(shutter).reason
    assert "the disk is full" in shutter.problems()[0]
    assert list(rig.images.iterdir()) == []


def test_a_photo_without_a_pose_is_a_miss(bench):
    rig, _, shutter = bench
    rig.silent = True
    assert isinstance(rig.shoot(shutter), Missed)
    assert not (rig.images / "photo-1.jpg").exists()


def test_the_test_photo_is_thrown_away(bench):
    rig, _, shutter = bench
    assert shutter.problems() == []
    assert list(rig.images.iterdir()) == []


def test_closing_saves_the_photos_under_way(bench):
    rig, device, shutter = bench
    shutter.trigger(shot(1))
    shutter.close()
    assert (rig.images / "photo-1.jpg").exists()
    assert device.closed == 1


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"kind": "webcam"}, "choose from autopilot, picamera2, gphoto2"),
        ({"kind": "picamera2", "exposure": 5}, "its settings are exposure_us, quality"),
        ({"kind": "picamera2", "quality": "high"}, "from 50 to 100"),
        ({"kind": "gphoto2", "shutter_lag_s": float("nan")}, "from 0 to 2"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, message):
    rig = Rig(tmp_path)
    with pytest.raises(InputError, match=message):
        open_onboard_camera(table, tmp_path, rig, rig.report)
