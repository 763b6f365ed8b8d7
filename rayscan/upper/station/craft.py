"""What the station knows of one UAV."""

import math
from collections import deque
from dataclasses import dataclass, field

from rayscan.common.messages import Checked, Command, Order, Phase, Telemetry
from rayscan.common.sortie import Sortie

STALE_S = 5.0


@dataclass(slots=True)
class Sent:
    """A command, and what came of it."""

    command: Command
    time_s: float
    refusal: str | None = None  # None until it is answered, and empty if it was obeyed


@dataclass(slots=True)
class Craft:
    uav: int
    queue: deque[Sortie] = field(default_factory=deque)  # its sorties still to launch
    connected: bool = False  # its agent has opened a session since this station started
    link_problem: str = ""
    telemetry: Telemetry | None = None  # the last with the autopilot's state in it
    heard_s: float = -math.inf  # when that was measured, on the station's clock
    autopilot_silent: bool = False
    order: Order | None = None  # the first of its queue, as sent in this session
    checked: Checked | None = None
    caution: str = ""  # the station's own warning about that order
    cleared: bool = False  # the operator has given the word for this order
    waits_for: int | None = None  # the UAV whose airspace delays its launch
    last_command: Sent | None = None  # of those that the operator should see
    pending: dict[int, Sent] = field(default_factory=dict)
    held: bool = False  # as this station last commanded, or found
    renewing: bool = False  # the hold is this station's own
    cannot_wait: bool = False  # it has refused a hold for its battery's sake
    held_s: float = -math.inf  # when the hold was last renewed
    giving_way_s: float | None = None  # since when it is held for separation, and not by the operator
    homebound: bool = False
    useful_s: float = 0.0  # when it was last flying, ready, or idle on its pad
    aside: str = ""  # why it gets no more work
    said: str = ""  # its last notice
    has_flown: bool = False  # since this station started

    def age_s(self, now_s: float) -> float:
        return now_s - self.heard_s

    def live(self, now_s: float) -> Telemetry | None:
        """Its telemetry, unless that is stale."""
        return self.telemetry if self.age_s(now_s) <= STALE_S else None

    def ready(self, now_s: float) -> bool:
        live = self.live(now_s)
        return bool(
            self.order and self.checked and not self.checked.problems and live and live.phase is Phase.READY
        )

    def drop_order(self) -> None:
        self.order = self.checked = self.waits_for = None
        self.cleared, self.caution = False, ""
