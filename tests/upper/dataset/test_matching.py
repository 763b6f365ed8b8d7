import random

import pytest

from rayscan.upper.dataset.matching import AMBIGUOUS, MANY_FITS, NO_FIT, match_frames
from tests.upper.dataset.frames import NOON_S, card_of, survey_triggers, tally

SEVEN_HOURS_S = 7 * 3600 + 0.37


def match(flights, card, resolution_s=1.0):
    return match_frames(flights, [stamp_s for stamp_s, _ in card], resolution_s)


@pytest.mark.parametrize("seed", range(3))
def test_500_files_with_a_clock_seven_hours_wrong_are_all_matched(seed):
    rng = random.Random(seed)
    flights = [survey_triggers(rng, 515)]
    card = card_of(rng, flights, [SEVEN_HOURS_S], missing=0.03)
    matches = match(flights, card)
    assert tally(matches, card) == (500, 0)
    assert matches[0].offset_s == pytest.approx(SEVEN_HOURS_S, abs=1)


@pytest.mark.parametrize("seed", range(20))
def test_no_frame_of_a_random_survey_goes_to_another_trigger(seed):
    rng = random.Random(seed)
    pace = {"interval_s": rng.uniform(0.7, 5), "leg": rng.randint(4, 30)}
    flights = [survey_triggers(rng, rng.randint(10, 90), start_s=NOON_S + 900 * n, **pace) for n in range(2)]
    offset_s = rng.uniform(-1e9, 1e8)
    card = card_of(rng, flights, [offset_s, offset_s + rng.choice([0, 2, 3600])], missing=rng.uniform(0, 0.1))
    assert tally(match(flights, card), card)[1] == 0


def test_test_shots_and_older_pictures_are_left_out():
    rng = random.Random(1)
    flights = [survey_triggers(rng, 100)]
    holiday = [(NOON_S - 3e7 + 41 * n, None) for n in range(300)]
    card = sorted([*holiday, (NOON_S - 50, None), *card_of(rng, flights, [0.4])], key=lambda frame: frame[0])
    assert tally(match(flights, card), card) == (97, 0)


def test_two_frames_for_one_trigger_are_a_doubt():
    rng = random.Random(2)
    flights = [survey_triggers(rng, 100)]
    card = card_of(rng, flights, [60], missing=0)
    card.insert(30, (card[30][0], None))
    (found,) = match(flights, card)
    assert found.doubts == {30: AMBIGUOUS}
    assert tally([found], card) == (99, 0)


def test_one_even_leg_that_lost_an_end_frame_is_not_guessed():
    triggers = [NOON_S + 2 * n for n in range(30)]
    (found,) = match_frames([triggers], [time_s + 500 for time_s in triggers[1:]])
    assert (found.frames, set(found.doubts.values())) == ({}, {MANY_FITS})


def test_one_even_leg_with_every_frame_is_matched():
    triggers = [NOON_S + 2 * n for n in range(30)]
    (found,) = match_frames([triggers], [time_s + 500 for time_s in triggers])
    assert found.frames == {n: n for n in range(30)}


def test_another_cameras_card_matches_nothing():
    rng = random.Random(3)
    (found,) = match(
        [survey_triggers(rng, 200)], card_of(rng, [survey_triggers(rng, 200, interval_s=2.3)], [9])
    )
    assert (found.frames, set(found.doubts.values())) == ({}, {NO_FIT})


def test_a_clock_that_was_reset_between_flights_is_followed():
    rng = random.Random(4)
    flights = [survey_triggers(rng, 100), survey_triggers(rng, 100, leg=15, start_s=NOON_S + 1500)]
    card = card_of(rng, flights, [SEVEN_HOURS_S, -8e8])
    assert tally(match(flights, card), card) == (194, 0)


def test_twin_flights_and_a_short_retake_are_told_apart_by_their_common_clock():
    rng = random.Random(5)
    first = survey_triggers(rng, 100)
    flights = [first, [time_s + 1500.3 for time_s in first], [NOON_S + 3000]]
    card = card_of(rng, flights, [SEVEN_HOURS_S] * 3)
    assert tally(match(flights, card), card) == (195, 0)


def test_a_lone_frame_is_not_taken_on_trust():
    assert match_frames([[NOON_S]], [NOON_S + 5000])[0].frames == {}


def test_an_empty_card_matches_nothing():
    assert match_frames([[NOON_S]], [])[0].doubts == {0: NO_FIT}
