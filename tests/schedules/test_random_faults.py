"""Seeded schedules of faults. The invariants at each launch are in `World`."""

import os

import pytest

from rayscan.common.messages import Photo, Verb
from rayscan.common.modes import Mode
from tests.schedules.world import World
from tests.sorties import plan_of, sortie

BATCHES, BATCH = 20, int(os.environ.get("RAYSCAN_SCHEDULES", "2000")) // 20
FAULTS_END_S = 70


def crossing_plan(uavs):
    """Their routes cross at one height with no launch delays, so only the station keeps them apart."""
    sorties = []
    for uav in range(1, uavs + 1):
        points = [(25.0 * (uavs - uav), 30.0 + 15 * row, 10 * uav + row) for row in range(3)]
        sorties.append(sortie(uav, (25.0 * (uav - 1), 0.0), points, alt_m=8, speed_mps=5))
    return plan_of(sorties, endurance_s=120)


def strike(world, kind, uav):
    seconds = world.random.randint(3, 90)
    match kind:
        case "lossy":
            uav.loss = 0.3
        case "blackout":
            uav.silent_until = world.time_s + seconds
        case "agent-crash":
            uav.kill(seconds)
        case "agent-crash-mid-step":
            uav.dying = True
        case "station-crash":
            world.unwritten.clear()
            world.kill(seconds)
        case "station-crash-mid-step":
            world.dying = True
        case "autopilot-link":
            uav.deaf_until = world.time_s + seconds
        case "low-battery":
            uav.copter.drain_pct = 1.3
        case "camera-miss":
            uav.misses = 0.3
        case "uav-lost" if uav.copter.airborne and uav.uav > 1:
            uav.kill(0)
            uav.lost, uav.copter.mode = True, Mode.LAND
        case "pilot" if uav.copter.airborne and not uav.lost:
            uav.copter.mode = world.random.choice([Mode.GUIDED, Mode.LAND, Mode.BRAKE])
        case "operator":
            verb = world.random.choice([Verb.HOLD, Verb.RESUME, Verb.RETURN, Verb.LAND])
            world.tell(verb, world.random.choice([uav.uav, None]))


KINDS = [
    *("lossy", "blackout", "agent-crash", "agent-crash-mid-step", "station-crash", "station-crash-mid-step"),
    *("autopilot-link", "low-battery", "camera-miss", "uav-lost", "pilot", "operator"),
]


def fly_schedule(seed):
    world = World(crossing_plan(2 if seed % 4 else 3), seed)
    chance = world.random
    faults = [(chance.randrange(FAULTS_END_S), chance.choice(KINDS)) for _ in range(chance.randint(1, 6))]
    for second in range(FAULTS_END_S):
        for kind in (kind for at_s, kind in faults if at_s == second):
            strike(world, kind, chance.choice(list(world.uavs.values())))
        world.step()

    def settled():
        for uav in world.uavs.values():
            uav.misses = 0.0
            if world.time_s % 20 == 0 and uav.copter.armed and uav.copter.mode in (Mode.GUIDED, Mode.BRAKE):
                craft = world.dispatcher and world.dispatcher.desk.crafts[uav.uav]
                if craft and craft.giving_way_s is None:
                    world.tell(Verb.RESUME, uav.uav)
        return world.finished

    world.run(settled, within_s=4000)
    return world, sorted(faults)


@pytest.mark.parametrize("batch", range(BATCHES))
def test_any_schedule_of_faults_ends_with_every_photo_and_every_record(batch):
    for seed in range(batch * BATCH, (batch + 1) * BATCH):
        try:
            world, faults = fly_schedule(seed)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}: {error}") from error
        planned = {photo for sortie in world.plan.sorties for photo in sortie.photos}
        assert {photo.photo for photo in world.photos} == planned, (seed, faults)
        assert world.least_m >= 5, (seed, faults)
        journalled = [(photo.flight, photo.index, photo.photo) for photo in world.photos]
        assert len(journalled) == len(set(journalled)), (seed, faults)
        for uav in (uav for uav in world.uavs.values() if not uav.lost):
            stored = {(r.flight, r.index, r.photo) for r in uav.store if isinstance(r, Photo)}
            assert stored <= set(journalled), (seed, faults)
            assert not uav.copter.airborne, (seed, faults)
