"""Tours as the annealer holds them, and what each piece of them costs.

A node is a photo, or one end of a tour above its pad. It has two ports, 2 n and 2 n + 1, and a link joins
two ports. The odd port of a tour's end stays open. The cost is the model of `flight`, shared out among the
nodes, so that a move is priced from the few nodes that it touches.
"""

import math
from typing import NamedTuple

from rayscan.common.sortie import CLIMB_MPS, DESCENT_MPS
from rayscan.upper.planning.compiled import part, step
from rayscan.upper.planning.detours import DIRECT, Chart, way
from rayscan.upper.planning.frame import Floats, Ints

OPEN = -1
NO_PAD = -1
X, Y, Z, ROOM, LOOK = range(5)  # of a node. Its room is its distance from the nearest wall
EAST, NORTH, COST, REACH = range(
    4
)  # of a port: the way it leaves, its link's cost, the metres it keeps straight
TABLE = 256  # steps in each table

_STRAIGHT = -1 + 1e-6  # the cosine between the two ports of a node that is no corner


class Prices(NamedTuple):
    """Tables have TABLE + 1 entries. Costs are seconds."""

    pace: Floats  # for each metre, by the squared cosine of its angle to the wind
    bend: Floats  # of a corner between long legs, by the cosine between its ports, from -1 to 1
    ends: Floats  # half of what a leg takes beyond its steady time, by its length up to `long_m`
    ramp: Floats  # the time that such a leg spends speeding up
    long_m: float
    unit_s: float  # of the shortest link
    doubt_s: float  # how far a rough price may be over the true one
    wind_east: float
    wind_north: float
    climbs: float  # 1, or 0 if heights cost nothing
    aiming_s: float  # between photos that look different ways
    cape_s: float  # for going round an obstacle
    overflying_s: float  # for leaving or reaching a pad over another
    separation_m: float


class Nodes(NamedTuple):
    at: Floats
    pad: Ints  # a row of `pads`, or NO_PAD for a photo
    pads: Floats
    near: Ints  # the nodes that are worth linking to
    chart: Chart
    known: Floats  # a cache of ways round obstacles: the pair of nodes, the length, the first and last cape


class Tours(NamedTuple):
    twin: Ints  # for each port, the one that it is linked to
    port: Floats
    bend: Floats  # for each node, the table's price of its corner; exactly 0 when it has none
    weight: Floats  # for each node, its share of the whole cost
    place: Ints  # for each port, its tour in the high bits and its rank along it in the low ones
    before: Floats  # for each port, the weight of the tour up to it
    ends: Ints  # for each tour, its two open ports


@part
def straight_link(prices: Prices, at: Floats, a: int, b: int) -> tuple[float, float, float, float]:
    """The direction from node a to b, the cost and the length, as if nothing stood between them."""
    dx, dy = at[b, X] - at[a, X] + 1e-7, at[b, Y] - at[a, Y]
    length_m = math.sqrt(dx * dx + dy * dy)
    east, north = dx / length_m, dy / length_m
    cost = length_m * prices.pace[int((east * prices.wind_east + north * prices.wind_north) ** 2 * TABLE)]
    rise_m = abs(at[b, Z] - at[a, Z]) * prices.climbs
    if rise_m > 0:  # a tour may be flown either way round
        cost = (max(cost, rise_m / CLIMB_MPS) + max(cost, rise_m / DESCENT_MPS)) / 2
    if at[a, LOOK] * at[b, LOOK] > 0 and at[a, LOOK] != at[b, LOOK]:
        cost += prices.aiming_s
    return east, north, cost, length_m


@part
def bend_to(prices: Prices, tours: Tours, port: int, east: float, north: float) -> float:
    """The price of the corner at a port's node, if that port left in this direction."""
    cosine = tours.port[port ^ 1, EAST] * east + tours.port[port ^ 1, NORTH] * north
    return 0.0 if cosine < _STRAIGHT else float(prices.bend[int((cosine + 1) * (TABLE / 2) + 0.5)])


@step
def join(prices: Prices, nodes: Nodes, tours: Tours, p: int, q: int) -> None:
    """Link two ports, round any obstacles."""
    at, a, b = nodes.at, p >> 1, q >> 1
    east, north, cost, length_m = straight_link(prices, at, a, b)
    first = last = DIRECT
    if length_m > at[a, ROOM] + at[b, ROOM]:
        pair = a * len(at) + b + 1
        known = nodes.known[(a * 40_503 + b) % len(nodes.known)]
        if known[0] != pair:
            known[0] = pair
            known[1], known[2], known[3] = way(nodes.chart, at[a, X], at[a, Y], at[b, X], at[b, Y])
        first, last = int(known[2]), int(known[3])
        cost += (min(known[1], 1e7) - length_m) * prices.pace[TABLE // 2]
        cost += prices.cape_s * ((first != DIRECT) + (first != last))
    own = nodes.pad[a] if nodes.pad[a] != NO_PAD else nodes.pad[b]
    if own != NO_PAD:
        for other in range(len(nodes.pads)):
            dx, dy = nodes.pads[other, X] - at[a, X], nodes.pads[other, Y] - at[a, Y]
            along_m = min(max(dx * east + dy * north, 0.0), length_m)
            if (
                other != own
                and (dx - east * along_m) ** 2 + (dy - north * along_m) ** 2 < prices.separation_m**2
            ):
                cost += prices.overflying_s
                break
    tours.twin[p], tours.twin[q] = q, p
    for port, cape, sign in ((p, first, 1.0), (q, last, -1.0)):
        row = tours.port[port]
        row[EAST], row[NORTH], row[COST], row[REACH] = sign * east, sign * north, cost, length_m
        if cape != DIRECT:
            dx, dy = (
                nodes.chart.capes[cape, X] - at[port >> 1, X],
                nodes.chart.capes[cape, Y] - at[port >> 1, Y],
            )
            reach_m = math.sqrt(dx * dx + dy * dy) + 1e-9
            row[EAST], row[NORTH], row[REACH] = dx / reach_m, dy / reach_m, reach_m
        tours.bend[port >> 1] = bend_to(prices, tours, port, row[EAST], row[NORTH])


@part
def leg(prices: Prices, tours: Tours, port: int) -> tuple[int, int]:
    """The straight line out of a port, as far as its length matters: its row in the tables, and its end."""
    length_m = 0.0
    while True:
        length_m += tours.port[port, REACH]
        port = tours.twin[port] ^ 1
        if length_m >= prices.long_m or tours.bend[port >> 1] > 0:
            return int(min(length_m / prices.long_m, 1.0) * TABLE + 0.5), port >> 1


@step
def weigh(prices: Prices, tours: Tours, node: int) -> float:
    """Half of each of the node's links, and its corner."""
    links_s = float(tours.port[2 * node, COST] + tours.port[2 * node + 1, COST]) / 2
    if tours.bend[node] == 0:
        return links_s
    one = leg(prices, tours, 2 * node)[0]
    if tours.twin[2 * node + 1] == OPEN:
        return links_s + float(prices.ends[one])
    other = leg(prices, tours, 2 * node + 1)[0]
    blend_s = min(prices.ramp[one], prices.ramp[other], prices.ramp[TABLE] - tours.bend[node])
    return links_s + float(prices.ends[one] + prices.ends[other] - blend_s)


@step
def number(tours: Tours, tour: int) -> float:
    """Walk a tour from its first end to bring its places up to date. Returns its cost."""
    port, place, total = tours.ends[tour, 0], tour << 32, 0.0
    while port != OPEN:
        tours.place[port], tours.before[port] = place, total
        total += tours.weight[port >> 1]
        tours.place[port ^ 1], tours.before[port ^ 1] = place + 1, total
        place += 2
        port = tours.twin[port ^ 1]
    return total
