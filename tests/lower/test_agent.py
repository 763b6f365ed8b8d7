"""The agent's state machine, one event at a time."""

from dataclasses import replace

import pytest

from rayscan.common.link import Connected
from rayscan.common.messages import (
    CANNOT_WAIT,
    TOO_LATE,
    Answer,
    Checked,
    Command,
    Ended,
    Order,
    Phase,
    Sync,
    Verb,
)
from rayscan.common.modes import Mode
from rayscan.lower.agent import Agent
from rayscan.lower.signals import Done, Keep, Launch, Load, Sensed, Switch, Task
from tests.sorties import at, strips

ORDER = Order(1, strips(1, 12).sorties[0], battery_pct=60)
ON_PAD = Sensed(50, at(0, 0), 0, 0, 0, 0, False, Mode.GUIDED, 0, 95, True)
FLYING = Sensed(80, at(0, 25), 20, 0, 8, 0, True, Mode.AUTO, 5, 90, False)


def feed(agent, *events, kind=object):
    return [action for event in events for action in agent.handle(event) if isinstance(action, kind)]


def command(verb, given_s, number=1):
    return Command(number, verb, 1, given_s + verb.lifetime_s)


def ordered():
    agent = Agent(1, lambda _: [], None)
    feed(agent, Connected(), Sync(7, ()), ORDER)
    return agent


def ready():
    agent = ordered()
    feed(agent, ON_PAD, Done(reserve_pct=13))
    assert agent.phase is Phase.READY
    return agent


def flying():
    agent = ready()
    feed(agent, command(Verb.START, 50), Done(), FLYING)
    assert agent.phase is Phase.FLYING
    return agent


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"position": at(12, 0)}, "12 m from its pad: move it west"),
        ({"position": None}, "GPS"),
        ({"battery_pct": 40}, "has 40%, and the sortie needs 60%"),
        ({"battery_pct": None}, "no battery charge"),
        ({"armed": True}, "armed already"),
    ],
)
def test_an_order_is_refused_with_the_reason_and_cannot_be_started(change, reason):
    agent = ordered()
    (checked,) = feed(agent, replace(ON_PAD, **change), kind=Checked | Load)
    assert reason in checked.problems[0]
    assert feed(agent, command(Verb.START, 50), kind=Answer | Task) == [
        Answer(1, "it is not ready for this sortie")
    ]


@pytest.mark.parametrize(
    "change", [{"position": at(12, 0)}, {"armable": False}, {"clock_s": 2}, {"mode": Mode.LOITER}]
)
def test_a_ready_uav_that_is_moved_fails_a_check_reboots_or_has_its_mode_changed_is_ready_no_more(change):
    agent = ready()
    feed(agent, replace(ON_PAD, **change))
    assert agent.phase is Phase.CHECKING


def test_the_flight_is_stored_before_anything_arms():
    actions = feed(ready(), command(Verb.START, 50), kind=Keep | Task)
    assert actions[0] == Keep(7, ORDER)
    assert isinstance(actions[-1], Launch)


def test_a_start_that_was_delayed_on_the_link_is_refused():
    actions = feed(ready(), command(Verb.START, 40), kind=Answer | Ended | Task)
    assert actions == [Answer(1, TOO_LATE), Ended(1, 0, 0.0, TOO_LATE)]


def test_a_flight_is_never_started_twice():
    agent = flying()
    feed(agent, replace(ON_PAD, clock_s=200), Connected(), Sync(7, ()), ORDER)
    actions = feed(agent, replace(ON_PAD, clock_s=201), command(Verb.START, 201, 2), kind=Answer | Task)
    assert actions == [Answer(2, "this flight was started already")]


def test_a_hold_is_acknowledged_as_soon_as_the_autopilot_is_braking_and_no_sooner():
    agent = flying()
    (task,) = feed(agent, command(Verb.HOLD, 80, 2), kind=Answer | Task)
    assert task.mode is Mode.BRAKE
    assert feed(agent, replace(FLYING, clock_s=80.1), kind=Answer) == []
    assert feed(agent, replace(FLYING, clock_s=80.3, mode=Mode.BRAKE), kind=Answer) == [Answer(2)]


def test_under_a_pilot_it_commands_nothing_even_back_in_auto_or_with_a_flat_battery():
    agent = flying()
    piloted = [
        replace(FLYING, clock_s=81, mode=Mode.LOITER),
        command(Verb.RETURN, 81, 2),
        command(Verb.LAND, 81, 3),
        replace(FLYING, clock_s=90),
        replace(FLYING, clock_s=300, battery_pct=5),
    ]
    assert feed(agent, *piloted, kind=Task) == []
    assert agent.phase is Phase.PILOT


def test_only_a_resume_given_after_the_pilots_last_change_takes_control_back():
    agent = flying()
    feed(agent, replace(FLYING, clock_s=85, mode=Mode.LOITER))
    (answer,) = feed(agent, command(Verb.RESUME, 83, 2), kind=Answer | Task)
    assert "the pilot changed the mode after" in answer.refusal
    (task,) = feed(agent, command(Verb.RESUME, 85, 3), kind=Answer | Task)
    assert isinstance(task, Switch)


@pytest.mark.parametrize(("speed_mps", "mode"), [(0, Mode.LAND), (8, Mode.BRAKE)])
def test_a_return_over_the_pad_lands_at_once_only_if_the_copter_is_not_just_passing(speed_mps, mode):
    agent = flying()
    feed(agent, replace(FLYING, clock_s=81, position=at(0, 1), north_mps=speed_mps))
    (task,) = feed(agent, command(Verb.RETURN, 81, 2), kind=Task)
    assert task.mode is mode


def test_a_failsafes_landing_on_the_pad_is_not_stopped_by_a_hold():
    agent = flying()
    descending = replace(FLYING, position=at(0, 0), north_mps=0, item=9)
    feed(agent, replace(descending, clock_s=140), replace(descending, clock_s=141, mode=Mode.LAND))
    (answer,) = feed(agent, command(Verb.HOLD, 141, 2), kind=Answer | Task)
    assert answer.refusal


def test_a_battery_failsafe_cannot_be_overridden_from_the_station():
    agent = flying()
    feed(agent, replace(FLYING, clock_s=85, mode=Mode.RTL, battery_alarm=True))
    (answer,) = feed(agent, command(Verb.RESUME, 85, 2), kind=Answer | Task)
    assert "battery failsafe" in answer.refusal


def test_a_battery_alarm_that_changes_no_mode_sends_it_home_and_it_cannot_be_held():
    agent = flying()
    feed(agent, replace(FLYING, clock_s=85, battery_alarm=True))
    assert agent.phase is Phase.RETURNING
    assert feed(agent, command(Verb.HOLD, 85, 2), kind=Answer) == [Answer(2, CANNOT_WAIT)]
