from types import SimpleNamespace

from rayscan.upper.web.swaps import Swaps


def prompts(*moments, sorties_waiting=1):
    swaps, due = Swaps(), []
    for state, battery_pct in moments:
        facts = {"airborne": state == "flying", "has_flown": True, "sorties_waiting": sorties_waiting}
        swaps.watch([SimpleNamespace(uav=1, state=state, battery_pct=battery_pct, **facts)])
        due.append(swaps.due == (1,))
    return due


def test_the_prompt_lasts_from_each_landing_until_the_charge_has_risen():
    moments = ("flying", 31), ("ready", 30), ("no link", 31), ("checking", 99), ("flying", 60), ("ready", 55)
    assert prompts(*moments) == [False, True, True, False, False, True]


def test_a_first_reading_that_is_missing_is_not_taken_for_an_empty_battery():
    assert prompts(("no link", None), ("ready", 30), ("ready", 100)) == [True, True, False]


def test_there_is_no_prompt_after_the_last_sortie():
    assert prompts(("flying", 31), ("idle", 30), sorties_waiting=0) == [False, False]
