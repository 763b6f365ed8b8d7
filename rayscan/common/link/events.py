"""What a link tells the layer above it."""

from dataclasses import dataclass

from rayscan.common.messages import Message


@dataclass(frozen=True, slots=True)
class Connected:
    """A new session has begun. Whatever was queued or in flight before it is gone, at both ends."""


@dataclass(frozen=True, slots=True)
class Refused:
    """Why the two ends do not understand each other, for the operator.

    The link keeps trying. The reason may rest on a frame that could not be authenticated, so it is no
    ground for any action in flight.
    """

    reason: str


Event = Message | Connected | Refused
