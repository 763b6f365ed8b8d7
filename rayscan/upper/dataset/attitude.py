"""Where a camera looks. Yaw, pitch and roll are OpenDroneMap's: with all at 0 it looks down, top to north."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

# This swaps north-east-down with east-north-up, and forward-right-down with right-forward-up.
_SWAP = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])


def camera_axes(yaw_deg: float, pitch_deg: float, roll_deg: float) -> NDArray[np.float64]:
    """Three rows, in east, north and up: the image's right, the image's down, and the line of sight."""
    body = Rotation.from_euler("ZYX", (yaw_deg, pitch_deg, roll_deg), degrees=True).as_matrix()
    right, forward, up = (_SWAP @ body @ _SWAP).T
    return np.array([right, -forward, -up])


def look_direction(yaw_deg: float, pitch_deg: float, roll_deg: float) -> NDArray[np.float64]:
    direction: NDArray[np.float64] = camera_axes(yaw_deg, pitch_deg, roll_deg)[2]
    return direction
