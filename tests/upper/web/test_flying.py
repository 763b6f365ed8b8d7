"""The page in Chromium, on the real station and agents and the built-in copter."""

import json
from contextlib import nullcontext
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from rayscan.sim.fleet import SimOptions, SimulatedFleet
from rayscan.sim.station import simulated_source
from rayscan.upper.web.server import FleetSource, WebOptions, serving
from tests.sorties import ORIGIN, plan_of, sortie, strips
from tests.upper.web.rig import SPEEDUP, Client, Field, choose, command_all, launch, until

pytestmark = pytest.mark.timeout(600)

RECORD = """(selector) => {
    const [node, texts] = [document.querySelector(selector), []];
    new MutationObserver(() => texts.push(node.textContent)).observe(node, { childList: true });
    return texts;
}"""


def summary(runs):
    (path,) = runs.glob("*/summary.json")
    return json.loads(path.read_text())


def states(page):
    return page.locator(".card .state")


def test_a_survey_is_drawn_planned_flown_held_resumed_reloaded_and_reported(window, tmp_path):
    with serving(simulated_source(SimOptions(speedup=SPEEDUP)), WebOptions(tmp_path, port=0)) as server:
        page = window.tab(server.url)
        page.fill("#go-to", "47.2605, 8.5712")
        page.press("#go-to", "Enter")
        for left in (760, 940):  # a field on each side of the pads, so that neither UAV waits for the other
            page.get_by_role("button", name="Draw area").click()
            for corner in ((left, 300), (left + 80, 300), (left + 80, 390), (left, 390), (left, 300)):
                page.mouse.click(*corner)
        page.get_by_role("button", name="Take-off").click()
        page.mouse.click(890, 420)
        expect(page.locator("#site-size")).to_have_text("0.95 ha")  # 160 by 90 pixels of 0.8106 m
        choose(page, uavs=2, altitude_m=20, fov_deg=90, overlap_pct=60, speed_mps=6)
        page.click("#plan")
        expect(page.locator("#result-rows tr")).to_have_count(2)
        expect(page.locator("#result-saving")).to_contain_text("zigzag")
        planned = int(page.inner_text("#result-photos"))

        page.click("#connect")
        launch(page)
        expect(states(page)).to_have_text(["Flying", "Flying"])
        command_all(page, "Hold", "UAVs 1, 2")
        expect(states(page)).to_have_text(["Holding", "Holding"])

        other = window.tab(server.url)
        expect(states(other)).to_have_text(["Holding", "Holding"])
        until(lambda: other.inner_text("#run-photos") == page.inner_text("#run-photos"))
        other.close()
        command_all(page, "Resume", "UAVs 1, 2")
        page.reload()

        expect(page.locator("#reviewed-status")).to_have_text(f"✓ Complete: all {planned} photos taken")
        expect(page.frame_locator("#report").locator("body")).to_contain_text("Complete")
    flown = summary(tmp_path)
    assert (flown["complete"], flown["photos_planned"], len(flown["sorties"])) == (True, planned, 2)
    assert window.errors == []
    hosts = {urlsplit(url).netloc for url in window.requests if not url.startswith("data:")}
    assert hosts == {urlsplit(server.url).netloc}


def test_a_silent_uav_looks_stale_and_once_declared_down_leaves_gaps_to_fly(window, tmp_path):
    field = Field()
    with serving(field.source, WebOptions(tmp_path, strips(), port=0)) as server:
        page, client = window.tab(server.url), Client(server.url)
        page.click("#connect")
        page.click("#launch")
        expect(page.locator("dialog .danger")).to_be_disabled()
        page.keyboard.press("Escape")
        run = client.get("state")["run"]["key"]
        assert "changed" in client.refusal("launch", run=run, sorties=[{"uav": 1, "sortie": 2}])
        assert not client.get("state")["run"]["snapshot"]["begun"]

        launch(page)
        until(lambda: all(field.simulated.airfield.truth(uav).armed for uav in (1, 2)))
        field.simulated.lines[1].silence(True)
        assert "is flying" in client.refusal("end", run=run)
        expect(page.locator("#alerts")).to_contain_text("UAV 1: it is silent")
        expect(page.locator("#uav-1")).to_contain_class("stale")
        silent, heard = (card.bounding_box()["height"] for card in page.locator(".card").all())
        assert silent == heard  # so no button has moved
        page.click("#uav-1 .return")
        expect(page.locator("#uav-1 .answer")).to_contain_text("Return")
        expect(page.locator("#uav-1 .answer")).not_to_contain_text("acknowledged")

        page.click("#uav-1 .down")
        page.check("dialog input")
        said = page.evaluate_handle(RECORD, "#uav-2 .state")  # the simulated crew swaps at once
        page.click("dialog .danger")
        expect(states(page).first).to_have_text("Down")
        until(lambda: "Swap battery" in said.json_value())
        expect(page.locator("#launch")).to_have_text("Launch UAV 2…")
        route = client.get("picture/routes")["2"]
        assert min(route[1::2]) == pytest.approx(ORIGIN.lon, abs=1e-6)  # it now reaches UAV 1's line
        page.click("#end")
        page.click("dialog .primary")

        expect(page.locator("#reviewed-status")).to_contain_text("missing")
        missing = len(summary(tmp_path)["missing"])
        page.get_by_role("button", name=f"Fly the {missing} missing photo").click()
        expect(page.locator("#run-photos")).to_contain_text(f"0 of {missing} photo")
        page.get_by_role("button", name="Cancel").last.click()
        until(lambda: client.get("state")["run"]["stage"] == "closed")
    assert len(list(tmp_path.iterdir())) == 1  # nothing was launched for the gaps
    assert window.errors == []


def test_a_station_started_again_offers_to_resume_the_run_that_is_in_the_air(window, tmp_path):
    plan = plan_of([sortie(1, (0, 0), [(0, 30 + 15 * n, n + 1) for n in range(6)])])
    runs = tmp_path / "runs"
    with SimulatedFleet(plan, tmp_path / "fleet", SimOptions(speedup=SPEEDUP)) as simulated:
        source = FleetSource(lambda *_: nullcontext(simulated.fleet), "fleet.toml", size=1)
        with serving(source, WebOptions(runs, plan, port=0)) as server:
            page = window.tab(server.url)
            page.click("#connect")
            launch(page)
            expect(states(page)).to_have_text(["Flying"])
        expect(page.locator("#offline")).to_contain_text("nothing here is live")
        expect(page.locator("#uav-1")).to_contain_class("stale")
        page.close()

        with serving(source, WebOptions(runs, port=0)) as server:
            page = window.tab(server.url)
            expect(page.locator("#unfinished")).to_contain_text("UAV 1 may still be flying")
            page.click("#resume-run")
            expect(page.locator("#reviewed-status")).to_have_text("✓ Complete: all 6 photos taken")
        assert simulated.airfield.launches(1) == 1
    assert summary(runs)["photos_taken"] == 6
