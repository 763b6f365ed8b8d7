import re
from pathlib import Path

import pytest

from rayscan import api

PAGE = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")


def test_the_page_lists_exactly_the_public_names():
    listed = re.findall(r"^\| `(\w+)[(`]", PAGE.split("## Settings")[0], re.MULTILINE)
    assert sorted(listed) == sorted(api.__all__)


def test_the_pages_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names := {})
    assert api.read_plan("plan.geojson") == names["plan"]
    assert capsys.readouterr().out.count("UAV") == 2


def test_progress_can_cancel_the_planner():
    corners = [(47.0, 8.0), (47.0, 8.002), (47.001, 8.002)]
    site = api.Site((api.Shape(tuple(api.LatLon(*corner) for corner in corners)),))

    def cancel(stage, share):
        if stage != "grid":
            raise TimeoutError

    with pytest.raises(TimeoutError):
        api.plan_survey(site, api.Settings(), progress=cancel)
