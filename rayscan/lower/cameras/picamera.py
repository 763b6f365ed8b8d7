"""The Raspberry Pi camera, through picamera2."""

import io
import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from rayscan.lower.cameras.device import CameraError, Exposure, Opener, check_settings, number_setting

_FRAME_TIMEOUT_S = 2.0
_SETTLE_S = 1.0  # for the automatic gain and white balance
_MANUAL_FOCUS = 0  # libcamera's AfModeManual


def driver(table: Mapping[str, object]) -> Opener:
    check_settings(table, "exposure_us", "quality")
    exposure_us = number_setting(table, "exposure_us", 1000, 0, 100_000)
    quality = number_setting(table, "quality", 93, 50, 100)
    return partial(PiCamera, round(exposure_us), round(quality))


class PiCamera:
    """The sensor streams at full size all the time, and a photo is the first frame after its trigger."""

    def __init__(self, exposure_us: int, quality: int) -> None:
        self._camera = _find_camera()
        try:
            self._start(exposure_us, quality)
        except Exception:
            self._camera.close()
            raise

    def _start(self, exposure_us: int, quality: int) -> None:
        controls: dict[str, float] = {"ExposureTime": exposure_us} if exposure_us else {}
        if "AfMode" in self._camera.camera_controls:
            # A lens that hunts changes its focal length. Its position is in dioptres, so 0 is infinity.
            controls |= {"AfMode": _MANUAL_FOCUS, "LensPosition": 0.0}
        self._camera.options["quality"] = quality
        # With a second buffer the sensor runs on while the last frame is being compressed.
        self._camera.configure(self._camera.create_still_configuration(buffer_count=2, controls=controls))
        self._camera.start()
        time.sleep(_SETTLE_S)

    def expose(self) -> Exposure:
        job = self._camera.capture_request(wait=False, flush=True)
        try:
            request = self._camera.wait(job, timeout=_FRAME_TIMEOUT_S)
        except TimeoutError as error:
            self._camera.cancel_all_and_flush()
            raise CameraError("the Pi camera sends no frames: reseat its ribbon cable") from error
        metadata = request.get_metadata()
        # The timestamp is on the monotonic clock, and marks the end of the first row's exposure.
        middle_s = metadata["SensorTimestamp"] / 1e9 - metadata["ExposureTime"] / 2e6
        return Exposure(middle_s, partial(_compress, request))

    def close(self) -> None:
        self._camera.close()


def _find_camera() -> Any:
    try:
        from picamera2 import Picamera2
    except ImportError as error:
        raise CameraError("picamera2 is not installed: run the installer again") from error
    if not Picamera2.global_camera_info():
        raise CameraError(
            "no Pi camera is attached: check its ribbon cable, then rpicam-hello --list-cameras"
        )
    return Picamera2()


def _compress(request: Any) -> bytes:
    jpeg = io.BytesIO()
    try:
        request.save("main", jpeg, format="jpeg")
    finally:
        request.release()
    return jpeg.getvalue()
