"""A shutter on a bench: a steady pose, and a queue of its reports."""

from queue import SimpleQueue

from rayscan.common.geo import LatLon
from rayscan.common.messages import Pose
from rayscan.lower.cameras.shutter import Shot

JPEG = b"\xff\xd8a picture\xff\xd9"


class Rig:
    """The pose's GPS time is the instant that was asked for, so that tests can see which it was."""

    def __init__(self, images):
        self.images = images
        self.silent = False
        self._outcomes = SimpleQueue()
        self.report = self._outcomes.put

    def pose_at(self, monotonic_s):
        return None if self.silent else Pose(LatLon(50, 8), 70, 270, 1, 2, 3, monotonic_s)

    def outcome(self):
        return self._outcomes.get(timeout=10)

    def shoot(self, shutter, photo=1):
        shutter.trigger(shot(photo))
        return self.outcome()


def shot(photo):
    return Shot(1, photo, f"photo-{photo}.jpg")
