import os
from contextlib import ExitStack

import pytest

from rayscan.common.messages import Ended
from rayscan.upper.report import write_report
from rayscan.upper.station.folder import open_run
from rayscan.upper.station.history import load_run
from rayscan.upper.station.journal import Launched, Rehearsed, Released
from rayscan.upper.web.runs import Runs
from tests.sorties import strips

PLAN = strips()
LAUNCHES = [Launched(1, 0.0, PLAN.sorties[0]), Launched(2, 0.0, PLAN.sorties[1])]
LANDINGS = [Ended(1, 0, 60.0, "returned"), Ended(2, 0, 60.0, "returned")]


def record(folder, *records):
    with ExitStack() as stack:
        open_run(folder, PLAN, stack).append(records)


@pytest.mark.parametrize(
    ("then", "aloft"), [([], (1, 2)), ([LANDINGS[0]], (2,)), ([LANDINGS[0], Released(2, True)], ())]
)
def test_a_uav_may_be_flying_until_it_has_landed_or_been_given_up(tmp_path, then, aloft):
    record(tmp_path / "run", *LAUNCHES, *then)
    (entry,) = Runs(tmp_path).entries()
    assert (entry.aloft, entry.planned, entry.missing, entry.reported) == (aloft, 16, 16, False)


def test_a_report_from_before_the_last_launch_is_not_believed(tmp_path):
    record(folder := tmp_path / "run", *LAUNCHES, *LANDINGS)
    write_report(load_run(folder), folder)
    assert [(each.aloft, each.reported) for each in Runs(tmp_path).entries()] == [((), True)]
    os.utime(folder / "report.html", (1e9, 1e9))
    record(folder, Launched(3, 100.0, PLAN.sorties[0]))
    assert [(each.aloft, each.reported) for each in Runs(tmp_path).entries()] == [((1,), False)]


def test_a_damaged_run_does_not_hide_the_others_and_an_unflown_one_is_not_listed(tmp_path):
    record(tmp_path / "simulated", Rehearsed("builtin", None), *LAUNCHES)
    record(tmp_path / "unflown")
    record(tmp_path / "damaged", *LAUNCHES)
    (tmp_path / "damaged" / "journal.db").write_bytes(b"not a database" * 100)
    entries = {entry.name: entry for entry in Runs(tmp_path).entries()}
    assert entries.keys() == {"simulated", "damaged"}
    assert entries["simulated"].rehearsal
    assert "journal.db" in entries["damaged"].problem
