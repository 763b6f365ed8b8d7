"""The fences that go with an exported sortie."""

from dataclasses import dataclass

import shapely

from rayscan.common.geo import Ring
from rayscan.common.sortie import Sortie
from rayscan.upper.planning.frame import Frame
from rayscan.upper.planning.plan import Plan
from rayscan.upper.station.orders import FENCE_BYTES, OrderDesk

_STRAY_M = 2.0  # a fence nearer to the route than this would trip in a corner


@dataclass(frozen=True, slots=True)
class Fences:
    keep_out: tuple[Ring, ...]
    keep_in: tuple[Ring, ...]
    as_drawn: bool  # whether every no-fly zone is there, unchanged


def fences_for(plan: Plan, sortie: Sortie) -> Fences:
    """The zones as they were drawn if every board can store them, or else those that an agent would load."""
    order = OrderDesk(plan).order(0, sortie)
    drawn = tuple(shape.outline for shape in plan.site.no_fly)
    if sum(2 + 8 * len(ring) for ring in drawn + order.fences_in) <= FENCE_BYTES:
        frame = Frame(plan.takeoff)
        line = shapely.LineString(frame.xy([vertex.position for vertex in sortie.route]))
        if not any(shapely.Polygon(frame.xy(ring)).dwithin(line, _STRAY_M) for ring in drawn):
            return Fences(drawn, order.fences_in, as_drawn=True)
    return Fences(order.fences_out, order.fences_in, as_drawn=False)
