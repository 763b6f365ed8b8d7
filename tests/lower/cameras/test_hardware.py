"""The two hardware drivers, against stand-ins that keep the rules of picamera2 and python-gphoto2."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from importlib.util import find_spec
from types import SimpleNamespace

import pytest

from rayscan.lower.cameras import picamera
from rayscan.lower.cameras.onboard import open_onboard_camera
from rayscan.lower.cameras.shutter import Exposed
from tests.lower.cameras.rig import JPEG, Rig


class Picamera2:
    """A request holds a buffer until it is released, and a file object has no suffix to name its format."""

    def __init__(self):
        self.attached = [{"Model": "imx708", "Num": 0}]
        self.camera_controls = {"ExposureTime": (1, 9, 1), "AfMode": (0, 2, 0), "LensPosition": (0, 32, 1)}
        self.options, self.config = {}, None
        self.started = self.unplugged = False
        self.held = 0

    def __call__(self):
        return self

    def global_camera_info(self):
        return self.attached

    def create_still_configuration(self, *, buffer_count=1, controls=()):
        return {"buffer_count": buffer_count, "controls": dict(controls)}

    def configure(self, config):
        if unknown := set(config["controls"]) - set(self.camera_controls):
            raise RuntimeError(f"Control {unknown} is not advertised by libcamera")
        self.config = config

    def start(self):
        self.started = True

    def capture_request(self, wait=None, signal_function=None, flush=None):
        assert self.started and wait is False
        return SimpleNamespace(fresh=flush is True)

    def wait(self, job, timeout=None):
        if self.unplugged or self.held == self.config["buffer_count"]:
            assert timeout, "it would wait for ever"
            raise TimeoutError
        self.held += 1
        metadata = {"SensorTimestamp": (500 if job.fresh else 499) * 10**9, "ExposureTime": 4000}
        return SimpleNamespace(get_metadata=lambda: metadata, save=self._save, release=self._release)

    def _save(self, name, file_output, format=None):
        assert (name, format) == ("main", "jpeg")
        file_output.write(JPEG)

    def _release(self):
        self.held -= 1

    def cancel_all_and_flush(self):
        pass

    def close(self):
        self.started = False


class Gphoto2:
    """Both the module and its one camera. Like some real ones, it jams when its events go unread."""

    GP_CAPTURE_IMAGE, GP_FILE_TYPE_NORMAL, GP_EVENT_TIMEOUT, GP_EVENT_FILE_ADDED = 0, 1, 1, 2

    class GPhoto2Error(Exception):
        pass

    def __init__(self):
        self.plugged, self.suffix, self.events = True, "JPG", 0

    def Camera(self):
        return self

    def init(self):
        if not self.plugged:
            raise self.GPhoto2Error("[-105] Unknown model")

    def capture(self, kind):
        assert kind == self.GP_CAPTURE_IMAGE
        if not self.plugged or self.events > 3:
            raise self.GPhoto2Error("[-7] I/O problem")
        self.events += 2
        return SimpleNamespace(folder="/store_00010001/DCIM/100CANON", name=f"IMG_0001.{self.suffix}")

    def file_get(self, folder, name, kind):
        assert (folder, name, kind) == ("/store_00010001/DCIM/100CANON", "IMG_0001.JPG", 1)
        return SimpleNamespace(get_data_and_size=lambda: memoryview(JPEG))

    def wait_for_event(self, timeout_ms):
        waiting, self.events = self.events, max(self.events - 1, 0)
        return (self.GP_EVENT_FILE_ADDED if waiting else self.GP_EVENT_TIMEOUT), None

    def exit(self):
        self.events = 0


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    with ExitStack() as stack:
        rig.open = lambda **table: stack.enter_context(
            closing(open_onboard_camera(table, tmp_path, rig, rig.report))
        )
        yield rig


@pytest.fixture
def pi(monkeypatch):
    camera = Picamera2()
    monkeypatch.setitem(sys.modules, "picamera2", SimpleNamespace(Picamera2=camera))
    monkeypatch.setattr(picamera, "_SETTLE_S", 0)
    return camera


@pytest.fixture
def usb(monkeypatch):
    library = Gphoto2()
    monkeypatch.setitem(sys.modules, "gphoto2", library)
    return library


def test_a_pi_photo_is_timed_at_the_middle_of_a_fresh_exposure(rig, pi):
    shutter = rig.open(kind="picamera2")
    for photo in range(4):
        assert rig.shoot(shutter, photo).pose.gps_time_s == pytest.approx(499.998)
    assert (rig.images / "photo-3.jpg").read_bytes() == JPEG
    assert pi.held == 0


def test_the_pi_lens_is_held_at_infinity(rig, pi):
    assert rig.open(kind="picamera2", exposure_us=500, quality=80).problems() == []
    assert pi.config["controls"] == {"ExposureTime": 500, "AfMode": 0, "LensPosition": 0.0}
    assert pi.options == {"quality": 80}


def test_a_fixed_focus_pi_camera_works(rig, pi):
    del pi.camera_controls["AfMode"], pi.camera_controls["LensPosition"]
    assert rig.open(kind="picamera2", exposure_us=0).problems() == []
    assert pi.config["controls"] == {}


def test_a_pi_camera_that_stops_is_a_miss_until_it_comes_back(rig, pi):
    shutter = rig.open(kind="picamera2")
    pi.unplugged = True
    assert "ribbon cable" in rig.shoot(shutter).reason
    pi.unplugged = False
    assert isinstance(rig.shoot(shutter), Exposed)


def test_an_absent_pi_camera_is_a_problem(rig, pi):
    pi.attached = []
    assert "no Pi camera is attached" in rig.open(kind="picamera2").problems()[0]


def test_a_usb_photo_is_timed_by_the_shutter_lag(rig, usb):
    shutter = rig.open(kind="gphoto2", shutter_lag_s=2)
    for photo in range(4):
        before_s = time.monotonic()
        assert before_s + 2 <= rig.shoot(shutter, photo).pose.gps_time_s <= time.monotonic() + 2
    assert (rig.images / "photo-3.jpg").read_bytes() == JPEG


def test_a_usb_camera_is_picked_up_when_it_is_plugged_in(rig, usb):
    usb.plugged = False
    shutter = rig.open(kind="gphoto2")
    assert "no USB camera answers" in shutter.problems()[0]
    usb.plugged = True
    assert shutter.problems() == []


def test_a_usb_camera_set_to_raw_is_a_problem(rig, usb):
    usb.suffix = "CR2"
    assert "JPEG alone" in rig.open(kind="gphoto2").problems()[0]


@pytest.mark.skipif(not find_spec("gphoto2"), reason="python-gphoto2 is not installed")
def test_the_usb_driver_works_with_libgphoto2s_own_virtual_camera(tmp_path):
    """With VCAMERADIR set before its import, the library has no USB port but one that shoots that folder."""
    (tmp_path / "scene.jpg").write_bytes(JPEG)
    script = (
        "import sys; from rayscan.lower.cameras.usb import UsbCamera; camera = UsbCamera(0.1); "
        "[sys.stdout.buffer.write(camera.expose().develop()) for _ in range(3)]; camera.close()"
    )
    environment = os.environ | {"VCAMERADIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment) == 3 * JPEG


@pytest.mark.parametrize("kind", ["picamera2", "gphoto2"])
def test_a_missing_library_is_a_problem(rig, monkeypatch, kind):
    monkeypatch.setitem(sys.modules, kind, None)
    assert rig.open(kind=kind).problems() == [f"{kind} is not installed: run the installer again"]
