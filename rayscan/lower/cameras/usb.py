"""A camera on USB, through libgphoto2."""

import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from rayscan.lower.cameras.device import CameraError, Exposure, Opener, check_settings, number_setting

_MOST_EVENTS = 200


def driver(table: Mapping[str, object]) -> Opener:
    check_settings(table, "shutter_lag_s")
    return partial(UsbCamera, number_setting(table, "shutter_lag_s", 0.1, 0, 2))


class UsbCamera:
    """USB does not say when the shutter opened, so that is taken to be a fixed lag after the command."""

    def __init__(self, shutter_lag_s: float) -> None:
        try:
            import gphoto2
        except ImportError as error:
            raise CameraError("gphoto2 is not installed: run the installer again") from error
        self._library: Any = gphoto2
        self._lag_s = shutter_lag_s
        self._camera = gphoto2.Camera()
        try:
            self._camera.init()
        except gphoto2.GPhoto2Error as error:
            raise CameraError(
                f"no USB camera answers ({error}): switch it on, and set its USB mode to PTP or PC remote"
            ) from error

    def expose(self) -> Exposure:
        library = self._library
        fired_s = time.monotonic() + self._lag_s
        try:
            path = self._camera.capture(library.GP_CAPTURE_IMAGE)
            if not path.name.lower().endswith((".jpg", ".jpeg")):
                raise CameraError(f"the USB camera saved {path.name}: set its image format to JPEG alone")
            # The camera serves one call at a time, so the download cannot be left for later.
            file = self._camera.file_get(path.folder, path.name, library.GP_FILE_TYPE_NORMAL)
            jpeg = bytes(file.get_data_and_size())
            self._drain_events()
        except library.GPhoto2Error as error:
            raise CameraError(
                f"the USB camera took no photo ({error}): set manual focus, and check its card and battery"
            ) from error
        return Exposure(fired_s, lambda: jpeg)

    def _drain_events(self) -> None:
        """Some cameras stop taking photos once their events pile up unread."""
        for _ in range(_MOST_EVENTS):
            kind, _detail = self._camera.wait_for_event(1)
            if kind == self._library.GP_EVENT_TIMEOUT:
                return

    def close(self) -> None:
        self._camera.exit()
