"""Which UAVs are waiting for a battery. Only a reading that has risen since the landing shows a swap."""

from collections.abc import Iterable

from rayscan.upper.station.snapshot import UavView

_RISE_PCT = 3  # more than a resting battery recovers


class Swaps:
    def __init__(self) -> None:
        self.due: tuple[int, ...] = ()
        self._landed_pct: dict[int, int] = {}

    def watch(self, views: Iterable[UavView]) -> None:
        due = []
        for view in views:
            if view.airborne:
                self._landed_pct.pop(view.uav, None)
            elif view.has_flown:
                now_pct = view.battery_pct
                risen = (
                    now_pct is not None
                    and now_pct >= self._landed_pct.setdefault(view.uav, now_pct) + _RISE_PCT
                )
                if view.sorties_waiting and view.state != "cleared" and not risen:
                    due.append(view.uav)
        self.due = tuple(due)
