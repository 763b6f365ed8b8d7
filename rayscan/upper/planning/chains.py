"""The annealer's hot loop: proposing moves.

A move grows as a chain, as in Lin and Kernighan's method: cut a link, join one loose end to a node near it,
cut one of that node's links, and so on. Chains start at corners and at long links, since the middle of a
straight run has nothing to gain. A rough price ends most of them within a step or two.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rayscan.upper.planning.compiled import kernel, part
from rayscan.upper.planning.frame import Floats, Ints
from rayscan.upper.planning.links import (
    COST,
    NO_PAD,
    Nodes,
    Prices,
    Tours,
    bend_to,
    join,
    number,
    straight_link,
    weigh,
)
from rayscan.upper.planning.moves import MAX_CUTS, PENALTY, Loads, Move, attempt, penalty, trace

Dice = NDArray[np.uint64]

PLAIN = 0.02
"""A node that costs no more than this share over the shortest link lies in a straight run."""

_TRIES = 4  # at each corner on each pass, and as many again for every two links' worth of its cost
_MOST_TRIES = 12.0
_MISSES = 3
_BALANCE_UNITS = 8.0


@kernel
def link_up(prices: Prices, nodes: Nodes, tours: Tours, links: Ints, tour_s: Floats) -> None:
    """Build the tours from rows of two ports, and fill in their costs."""
    for i in range(len(links)):
        join(prices, nodes, tours, links[i, 0], links[i, 1])
    for node in range(len(nodes.at)):
        tours.weight[node] = weigh(prices, tours, node)
    for tour in range(len(tour_s)):
        tour_s[tour] = number(tours, tour)


@part
def _roll(dice: Dice) -> int:
    """31 random bits, from Knuth's 64-bit congruential generator."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(dice[0] >> np.uint64(33)))


@kernel
def hold(
    prices: Prices, nodes: Nodes, tours: Tours, loads: Loads, move: Move, dice: Dice, heat_s: float, work: int
) -> None:
    """Try moves at one temperature, until so much work is done. A unit of work is a few nanoseconds."""
    loads.terms[PENALTY] = penalty(loads)
    node = _roll(dice) % len(nodes.at)
    while work > 0:
        work -= 1
        node = node + 1 if node + 1 < len(nodes.at) else 0
        excess = tours.weight[node] / prices.unit_s - 1
        if excess > PLAIN:
            for _ in range(_TRIES * (1 + int(min(excess / 2, _MOST_TRIES)))):
                limit_s = -heat_s * math.log((_roll(dice) + 1) / 2**31)  # the Metropolis rule, drawn first
                work -= _chain(prices, nodes, tours, loads, move, dice, node, limit_s)


@part
def _chain(
    prices: Prices,
    nodes: Nodes,
    tours: Tours,
    loads: Loads,
    move: Move,
    dice: Dice,
    node: int,
    limit_s: float,
) -> int:
    """Grow one chain from a link of the node, and try to close it after each cut. Returns the work done."""
    ports, twin, bend, pad = move.ports, tours.twin, tours.bend, nodes.pad
    bits = _roll(dice)
    first = 2 * node + (bits & 1 if pad[node] == NO_PAD else 0)
    first = twin[first] if bits & 2 else first
    loose = twin[first]
    ports[0], ports[1] = first, loose
    # What the links and corners still to be made may cost. Now and then a chain may spend on balance.
    spare_s = limit_s + prices.doubt_s + tours.port[first, COST] + bend[first >> 1] + bend[loose >> 1]
    if bits & 28 == 0:
        spare_s += min(loads.terms[PENALTY], _BALANCE_UNITS * prices.unit_s)
    count, work, misses = 2, 10, 0
    while count < 2 * MAX_CUTS and misses < _MISSES:
        work, misses, bits = work + 10, misses + 1, _roll(dice)
        a = loose >> 1
        b = nodes.near[a, (bits >> 1 & 0x7FFF) * (bits >> 16) * nodes.near.shape[1] >> 30]  # mostly the first
        if b == a or b == twin[loose] >> 1 or b == twin[loose ^ 1] >> 1:
            continue
        east, north, cost_s, _ = straight_link(prices, nodes.at, a, b)
        left_s = spare_s - cost_s - bend_to(prices, tours, loose, east, north)
        if left_s < -2 * prices.doubt_s:
            continue
        port = 2 * b + (bits & 1)
        after = twin[port]
        left_s += tours.port[port, COST] + bend[b] + bend[after >> 1]
        left_s -= bend_to(prices, tours, port, -east, -north)
        goes_on = left_s > prices.unit_s and (pad[a] == NO_PAD or pad[a] != pad[after >> 1])
        for i in range(count):
            goes_on &= ports[i] != port
        if not goes_on:
            continue
        ports[count], ports[count + 1] = port, after
        count, loose, spare_s, misses, work = count + 2, after, left_s, 0, work + 10
        if _closing_s(prices, nodes, tours, loose, first) < spare_s:
            touched = trace(nodes, tours, move, count)
            work += 30 * count + 2 * len(loads.tour_s) if touched else 6 * count
            walked = attempt(prices, nodes, tours, loads, move, count, touched, limit_s) if touched else 0
            if walked:
                return work + walked
    return work


@part
def _closing_s(prices: Prices, nodes: Nodes, tours: Tours, loose: int, first: int) -> float:
    """Roughly what the link that closes a chain costs, with its two corners."""
    a, b = loose >> 1, first >> 1
    if a == b or b == tours.twin[loose ^ 1] >> 1 or (nodes.pad[a] != NO_PAD and nodes.pad[b] != NO_PAD):
        return math.inf
    east, north, cost_s, _ = straight_link(prices, nodes.at, a, b)
    return cost_s + bend_to(prices, tours, loose, east, north) + bend_to(prices, tours, first, -east, -north)
