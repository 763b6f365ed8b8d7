"""A camera that the Pi drives itself, kept away from the thread that supervises the flight."""

import logging
import os
import shutil
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from rayscan.common.errors import InputError
from rayscan.common.files import write_whole
from rayscan.common.messages import Pose
from rayscan.lower.cameras import picamera, usb
from rayscan.lower.cameras.device import CameraError, Device, Driver, Exposure, Opener
from rayscan.lower.cameras.shutter import Exposed, Missed, PoseSource, Report, Shot, Shutter

PLUG_INS = "rayscan.cameras"
"""The entry-point group in which a package names a `Driver` for another kind of camera."""

RESERVE_BYTES = 100_000_000
"""Images leave this much of the disk free, so that the photo records can always be written."""

_DRIVERS: dict[str, Driver] = {"picamera2": picamera.driver, "gphoto2": usb.driver}
_STALE_S = 1.0  # by then the UAV has flown on from the photo's point
_MOST_UNSAVED = 32
_TEST_TIMEOUT_S = 20.0
_CLOSE_TIMEOUT_S = 3.0

_log = logging.getLogger(__name__)


def open_onboard_camera(
    table: Mapping[str, object], images: Path, poses: PoseSource, report: Report
) -> Shutter:
    """The camera that a [camera] table describes. Absent hardware is one of its `problems`, not an error."""
    return OnboardShutter(camera_opener(table), images, poses, report)


def camera_opener(table: Mapping[str, object]) -> Opener:
    """Check a [camera] table, without touching any hardware."""
    return _driver(table.get("kind"))(table)


def _driver(kind: object) -> Driver:
    if isinstance(kind, str) and kind in _DRIVERS:
        return _DRIVERS[kind]
    from importlib.metadata import entry_points  # slow to import, and only plug-ins need it

    plug_ins = {entry.name: entry for entry in entry_points(group=PLUG_INS)}
    if not isinstance(kind, str) or kind not in plug_ins:
        raise InputError(
            f"[camera] kind is {kind!r}: choose from {', '.join(['autopilot', *_DRIVERS, *plug_ins])}"
        )
    driver: Driver = plug_ins[kind].load()
    return driver


class _Worker:
    """Runs jobs in turn. Unlike an executor's thread, one stuck in a camera's driver cannot hold up exit."""

    def __init__(self, name: str) -> None:
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    @property
    def waiting(self) -> int:
        return self._jobs.qsize()

    def submit(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)

    def finish(self) -> None:
        self._jobs.put(None)
        self._thread.join(_CLOSE_TIMEOUT_S)

    def _work(self) -> None:
        while job := self._jobs.get():
            try:
                job()
            except Exception:
                _log.exception("a camera job failed")


class OnboardShutter:
    """One thread exposes and another saves, so that a slow card does not delay the next photo."""

    def __init__(self, opener: Opener, images: Path, poses: PoseSource, report: Report) -> None:
        self._opener, self._images, self._poses, self._report = opener, images, poses, report
        self._device: Device | None = None
        self._exposer, self._saver = _Worker("camera-expose"), _Worker("camera-save")
        # An agent that restarts in flight gets no pre-flight check to open the camera for it.
        self._exposer.submit(self._warm_up)

    def trigger(self, shot: Shot) -> None:
        self._exposer.submit(partial(self._expose, shot, time.monotonic()))

    def problems(self) -> list[str]:
        """It takes a photo, and throws it away."""
        outcome: Future[list[str]] = Future()
        self._exposer.submit(lambda: outcome.set_result(self._test()))
        try:
            return outcome.result(_TEST_TIMEOUT_S)
        except TimeoutError:
            return ["the camera does not answer: switch it off and on, and restart the agent"]

    def close(self) -> None:
        self._exposer.submit(lambda: self._saver.submit(self._release))
        self._exposer.finish()
        self._saver.finish()

    def _warm_up(self) -> None:
        with suppress(Exception):  # `problems` tries again, and reports it
            self._device = self._opener()

    def _release(self) -> None:
        device, self._device = self._device, None
        if device:
            with suppress(Exception):
                device.close()

    def _take(self) -> Exposure:
        try:
            self._device = self._device or self._opener()
            return self._device.expose()
        except Exception:
            self._release()
            raise

    def _test(self) -> list[str]:
        try:
            self._check_room(len(_developed(self._take())))
        except Exception as error:
            return [_reason(error)]
        return []

    def _expose(self, shot: Shot, triggered_s: float) -> None:
        try:
            if time.monotonic() - triggered_s > _STALE_S or self._saver.waiting >= _MOST_UNSAVED:
                raise CameraError("the camera was still busy: fly slower, or space the photos wider")
            exposure = self._take()
        except Exception as error:
            self._report(Missed(shot, _reason(error)))
        else:
            self._saver.submit(partial(self._save, shot, exposure, self._poses.pose_at(exposure.monotonic_s)))

    def _save(self, shot: Shot, exposure: Exposure, pose: Pose | None) -> None:
        try:
            jpeg = _developed(exposure)
            if pose is None:
                raise CameraError("the autopilot gave no position for the moment of exposure")
            self._check_room(len(jpeg))
            write_whole(self._images / shot.name, jpeg)
            _sync_folder(self._images)
        except Exception as error:
            self._report(Missed(shot, _reason(error)))
        else:
            self._report(Exposed(shot, pose))

    def _check_room(self, size_bytes: int) -> None:
        self._images.mkdir(parents=True, exist_ok=True)
        if shutil.disk_usage(self._images).free - size_bytes < RESERVE_BYTES:
            raise CameraError(f"the disk is full: collect the images in {self._images}, then delete them")
        if not os.access(self._images, os.W_OK):
            raise CameraError(f"{self._images} cannot be written: give it to the agent's user")


def _developed(exposure: Exposure) -> bytes:
    jpeg = exposure.develop()
    if not jpeg.startswith(b"\xff\xd8"):
        raise CameraError("the camera gave no JPEG: set its image format to JPEG")
    return jpeg


def _sync_folder(folder: Path) -> None:
    """A new name survives a power cut only once its folder is on the disk too."""
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _reason(error: Exception) -> str:
    if isinstance(error, CameraError | InputError):
        return str(error)
    return f"the camera failed ({type(error).__name__}: {error}): check its cable and power"
