"""The photos to take, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from rayscan.common.sortie import NADIR_DEG, Vertex
from rayscan.upper.planning.frame import Floats, Frame, Ints


@dataclass(frozen=True, slots=True)
class Photos:
    """One row for each photo."""

    xyz: Floats  # the height is above the take-off point
    leeway_m: Floats  # how far the route may take it above or below that height
    look: Floats  # the heading, then the camera's pitch
    ids: Ints

    @classmethod
    def at(cls, xyz: Floats, leeway_m: float, heading_deg: float, pitch_deg: float = NADIR_DEG) -> "Photos":
        """New photos. They get their ids once their order is known."""
        count = len(xyz)
        look = np.tile([heading_deg % 360.0, pitch_deg], (count, 1))
        return cls(xyz, np.full(count, leeway_m), look, np.zeros(count, np.int64))

    @classmethod
    def planned(cls, vertices: Sequence[Vertex], frame: Frame) -> "Photos":
        """Photos of a plan, to be taken exactly as they are."""
        xyz = np.column_stack([frame.xy([v.position for v in vertices]), [v.alt_m for v in vertices]])
        look = np.array([(v.heading_deg, v.pitch_deg) for v in vertices], float)
        return cls(xyz, np.zeros(len(xyz)), look, np.array([v.photo for v in vertices], np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Photos"]) -> "Photos":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Ints) -> "Photos":
        return Photos(self.xyz[rows], self.leeway_m[rows], self.look[rows], self.ids[rows])

    @property
    def xy(self) -> Floats:
        return self.xyz[:, :2]

    @property
    def passes(self) -> Ints:
        """A number for each photo, the same for those that look the same way. Straight down comes first."""
        return np.unique(self.look[:, 1] * 1000 + self.look[:, 0], return_inverse=True)[1]
