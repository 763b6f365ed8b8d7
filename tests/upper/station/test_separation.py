import pytest

from rayscan.common.messages import Verb
from rayscan.upper.station.separation import Advice, Aircraft, advise


def aircraft(uav, position, velocity=(0, 0, 0), *, held=False, obeys=True):
    return Aircraft(uav, position, velocity, 0, None, 0, held, obeys, None, urgent=False, escape_m=12)


@pytest.mark.parametrize("other", [(30, 12, 20), (30, 0, 26)], ids=["beside", "above"])
def test_uavs_that_pass_at_their_separation_are_left_alone(other):
    assert advise([aircraft(1, (0, 0, 20), (5, 0, 0)), aircraft(2, other, (-5, 0, 0))], 10) == []


def test_head_on_both_are_held():
    advice = advise([aircraft(1, (0, 0, 20), (8, 0, 0)), aircraft(2, (90, 0, 20), (-8, 0, 0))], 10)
    assert {(each.verb, each.uav) for each in advice} == {(Verb.HOLD, 1), (Verb.HOLD, 2)}


def test_a_held_uav_climbs_out_of_the_way_of_one_that_cannot_be_stopped():
    fleet = [aircraft(1, (0, 0, 20), held=True), aircraft(2, (50, 0, 20), (-8, 0, 0), obeys=False)]
    assert advise(fleet, 10) == [Advice(Verb.RETURN, 1, 2)]


def test_it_does_not_climb_into_one_that_is_coming_down_on_it():
    fleet = [aircraft(1, (0, 0, 20), held=True), aircraft(2, (2, 0, 30), (0, 0, -1.5), obeys=False)]
    assert advise(fleet, 10) == []
