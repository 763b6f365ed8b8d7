"""One message of each kind, with values that the codec carries exactly."""

import random

from rayscan.common.geo import LatLon
from rayscan.common.messages import (
    Answer,
    Checked,
    Command,
    Ended,
    Notice,
    Order,
    Phase,
    Photo,
    Pose,
    Rerouted,
    Sync,
    Telemetry,
    Verb,
)
from rayscan.common.sortie import Sortie, Vertex

KEY = bytes(range(32))
PAD = LatLon(-33.8567844, 151.2152967)
POINT = LatLon(-33.8566001, 151.2154)
ROUTE = (
    Vertex(PAD, 0.0, 12.0, 0.0, 37.5),
    Vertex(POINT, 70.25, 46.3, 8.0, 37.5, -45.0, photo=0),
    Vertex(PAD, -0.5, 110.1, 8.0, 37.5),
)
RING = (PAD, POINT, LatLon(-33.8568, 151.2155))

SYNC = Sync(2**63 - 1, ((1, 0), (2, 300)))
ORDER = Order(3, Sortie(2, 1, ROUTE, 85.0), 60, 4.5, (RING,), (), (RING, RING), (), 6.25)
HOLD = Command(7, Verb.HOLD, 3, 1234.5)
TELEMETRY = Telemetry(1234.5, POINT, 70.2, 7.5, -2.25, 0.5, 81, Phase.FLYING, 3, 3, 321.5)
PHOTO = Photo(3, 12, 345, Pose(POINT, 70.21, 112.45, -3.21, 12.34, 359.99, 1_790_000_000.123))
MESSAGES = (
    SYNC,
    ORDER,
    HOLD,
    Answer(7, "no"),
    Checked(3, ("PreArm: GPS",), ("5 °C",)),
    TELEMETRY,
    PHOTO,
    Rerouted(3, ROUTE[:1]),
    Ended(3, 13, 98.1, "low battery"),
    Notice("wind", True),
)


def long_order(vertices, flight=1):
    """A sortie that wanders, so that it does not compress away."""
    rng = random.Random(vertices)
    route = tuple(
        Vertex(LatLon(rng.randrange(9999) / 1e7, n / 1e4), rng.randrange(999) / 100, n, 8, 0, photo=n)
        for n in range(vertices)
    )
    return Order(flight, Sortie(1, 1, route, 80))


def mutated(data, rng):
    """`data` with a few bytes changed, added or taken out."""
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.randint(0, 2)] = rng.randbytes(rng.randint(0, 2))
    return bytes(data)
