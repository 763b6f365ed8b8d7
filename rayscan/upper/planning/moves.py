"""Making one move: a few links cut, and their ports joined up another way.

Whole runs of photos change places, within a tour or between tours, and the Metropolis rule decides.
"""

import math
from typing import NamedTuple

import numpy as np

from rayscan.upper.planning.compiled import part, step
from rayscan.upper.planning.frame import Floats, Ints
from rayscan.upper.planning.links import OPEN, Nodes, Prices, Tours, join, leg, number, weigh

MAX_CUTS = 6

_OVERFULL = 2.0
_SPREADING_S = 20.0  # the price doubles here, so that an excess is handed on through tours that are full
_FINISHING = 6  # the strictness from which a tour owes for lagging the longest
_LEVEL = 0.022  # by more than this share
_NEARLY_S = 60.0  # shared among the tours. A greater lag owes no more, so it is not made up with detours
_LAGGING = 0.5
_UNEVEN = 0.85  # under 1, so that the time of a tour with time to spare still counts


class Loads(NamedTuple):
    """What the tours take, and what they may."""

    tour_s: Floats
    cap_s: Floats
    unpriced_s: Floats  # what each takes beyond its price
    terms: Floats  # see below


STRICTNESS, PENALTY = range(2)
"""The power of the mean in `penalty`, as a power of two; and what the present tours owe."""


class Move(NamedTuple):
    """Room for working on a move. Its ports 2 i and 2 i + 1 are linked now; 2 i + 1 and the next will be."""

    ports: Ints
    by_place: Ints  # indices of `ports` in the order flown. Each pair bounds a piece that stays whole
    rank: Ints  # the inverse of `by_place`
    goes_to: Ints  # for each piece, a row of `tours`
    tours: Ints  # those that the move touches: the tour, and its two new ends
    change_s: Floats  # for each of those
    saved: Floats  # the ports' rows and their nodes' bends
    nodes: Ints  # those whose weights change
    weights: Floats


def new_move() -> Move:
    size = 4 * MAX_CUTS
    ports, by_place, rank, goes_to, nodes = np.zeros((5, size), np.int64)
    change_s, weights = np.zeros((2, size))
    tours = np.zeros((size, 3), np.int64)
    return Move(ports, by_place, rank, goes_to, tours, change_s, np.zeros((size, 5)), nodes, weights)


@step
def penalty(loads: Loads) -> float:
    """What the tours owe for being over their caps, and for being uneven.

    The latter is how far a power mean of their times exceeds the plain one. As the power rises, the cost
    turns from the total time into the longest tour's; and at no power does it pay to waste time. Only at
    the finish does a tour that is nearly level with the longest owe for the little that it lags.
    """
    tours, squarings = len(loads.tour_s), int(loads.terms[STRICTNESS])
    over_s = lag_s = total_s = mean = 0.0
    longest_s = 1e-9
    for tour in range(tours):
        excess_s = max(loads.tour_s[tour] - loads.cap_s[tour], 0.0)
        over_s += excess_s * (1 + excess_s / _SPREADING_S)
        total_s += loads.tour_s[tour] + loads.unpriced_s[tour]
        longest_s = max(longest_s, loads.tour_s[tour] + loads.unpriced_s[tour])
    for tour in range(tours):
        share = (loads.tour_s[tour] + loads.unpriced_s[tour]) / longest_s
        if squarings >= _FINISHING:
            lag_s += min(max(1 - _LEVEL - share, 0.0) * longest_s, _NEARLY_S / tours)
        share = max(share, 0.5 if squarings > 5 else 0.0)  # or it would underflow
        for _ in range(squarings):
            share *= share
        mean += share / tours
    for _ in range(squarings):
        mean = math.sqrt(mean)
    return over_s * _OVERFULL + lag_s * _LAGGING + max(mean * longest_s * tours - total_s, 0.0) * _UNEVEN


@step
def trace(nodes: Nodes, tours: Tours, move: Move, count: int) -> int:
    """Follow the pieces into new tours. Returns how many those are.

    That is 0 if one would end on another pad than its own, or if a loop would be left with no pad.
    """
    ports, by_place, touched, size = move.ports, move.by_place, 0, count
    for i in range(0, count, 2):
        tour, is_new = tours.place[ports[i]] >> 32, True
        for row in range(touched):
            is_new &= move.tours[row, 0] != tour
        if is_new:
            move.tours[touched, 0], ports[size], ports[size + 1] = (
                tour,
                tours.ends[tour, 0],
                tours.ends[tour, 1],
            )
            touched, size = touched + 1, size + 2
    for i in range(size):
        rank = 0
        for j in range(size):
            rank += tours.place[ports[j]] < tours.place[ports[i]]
        by_place[rank], move.rank[i], move.goes_to[i >> 1] = i, rank, OPEN
    pieces = 0
    for row in range(touched):
        pad = nodes.pad[ports[count + 2 * row] >> 1]
        i = count + 2 * row
        while move.goes_to[move.rank[i] >> 1] != OPEN or nodes.pad[ports[i] >> 1] != pad:
            i = i + 1 if i + 1 < size else count
        move.tours[row, 1] = ports[i]
        cost_s = 0.0
        while True:
            move.goes_to[move.rank[i] >> 1] = row
            far = by_place[move.rank[i] ^ 1]
            cost_s += abs(tours.before[ports[far]] - tours.before[ports[i]])
            pieces += 1
            if far >= count:
                break
            i = (far + 1) % count if far & 1 else (far or count) - 1
        if nodes.pad[ports[far] >> 1] != pad:
            return 0
        move.tours[row, 2], move.change_s[row] = ports[far], cost_s - tours.before[ports[count + 2 * row + 1]]
    return touched if 2 * pieces == size else 0


@step
def attempt(
    prices: Prices,
    nodes: Nodes,
    tours: Tours,
    loads: Loads,
    move: Move,
    count: int,
    touched: int,
    limit_s: float,
) -> int:
    """Make a traced move if it costs less than the limit. Returns the nodes walked: 0 if it was not."""
    ports = move.ports
    for i in range(count):
        for column in range(4):
            move.saved[i, column] = tours.port[ports[i], column]
        move.saved[i, 4] = tours.bend[ports[i] >> 1]
    for i in range(1, count, 2):
        join(prices, nodes, tours, ports[i], ports[i + 1 if i + 1 < count else 0])
    changed = _reweigh(prices, tours, move, count, touched)
    rise_s = _shift(loads, move, touched, 1.0)
    limit_s += loads.terms[PENALTY] - rise_s
    owed_s = penalty(loads) if limit_s > 0 else 0.0
    if owed_s < limit_s:
        loads.terms[PENALTY], walked = owed_s, 0
        for i in range(changed):
            tours.weight[move.nodes[i]] = move.weights[i]
        for row in range(touched):
            tour = move.tours[row, 0]
            tours.ends[tour, 0], tours.ends[tour, 1] = move.tours[row, 1], move.tours[row, 2]
            number(tours, tour)
            walked += (tours.place[tours.ends[tour, 1]] - (tour << 32)) >> 1
        return walked
    _shift(loads, move, touched, -1.0)
    for i in range(count):
        for column in range(4):
            tours.port[ports[i], column] = move.saved[i, column]
        tours.twin[ports[i]], tours.bend[ports[i] >> 1] = ports[i ^ 1], move.saved[i, 4]
    return 0


@part
def _reweigh(prices: Prices, tours: Tours, move: Move, count: int, touched: int) -> int:
    """Weigh the move's nodes, and the corners at the far ends of their legs. Returns how many they are."""
    changed = 0
    for i in range(2 * count):
        port = move.ports[i >> 1] ^ 1
        node = leg(prices, tours, port)[1] if i & 1 and tours.twin[port] != OPEN else port >> 1
        is_new = not i & 1 or tours.bend[node] > 0
        for j in range(changed):
            is_new &= move.nodes[j] != node
        if is_new:
            move.nodes[changed], move.weights[changed] = node, weigh(prices, tours, node)
            piece = 0
            while (
                touched > 1 and tours.place[move.ports[move.by_place[2 * piece + 1]]] < tours.place[2 * node]
            ):
                piece += 1
            move.change_s[move.goes_to[piece]] += move.weights[changed] - tours.weight[node]
            changed += 1
    return changed


@part
def _shift(loads: Loads, move: Move, touched: int, sign: float) -> float:
    total_s = 0.0
    for row in range(touched):
        tour, change_s = move.tours[row, 0], sign * move.change_s[row]
        loads.tour_s[tour] += change_s
        total_s += change_s
    return total_s
