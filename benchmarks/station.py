"""Times the web page on a large plan. docs/benchmarks/station.md has the method and figures."""

import argparse
import math
import statistics
import tempfile
import time
from pathlib import Path

from rayscan.api import Settings, Shape, Site, plan_survey, read_plan, write_plan
from rayscan.upper.web.server import WebOptions, serving
from tests.sorties import ORIGIN, box
from tests.upper.web.rig import Client, Field, Window, chromium, launch, until

REPEATS = 5
_MARGIN = 1.06  # so that the plan has no fewer photos than were asked for

# Resolves, with the page's age, a frame after the plan's canvas first holds paint.
DRAWN = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    const painted = () => {
        const canvas = document.querySelector(".leaflet-sheet-350-pane canvas");
        const row = canvas?.getContext("2d").getImageData(0, canvas.height / 2, canvas.width, 1);
        return row?.data.some(Boolean);
    };
    while (!document.querySelector("#result-rows tr")) await new Promise((wake) => setTimeout(wake, 20));
    while (!painted()) await frame();
    await frame();
    return performance.now();
}"""
# Moves the map in every frame, zoomed in by so many levels, and gives the frames' lengths.
PANNED = """async (levels) => {
    const { map } = await import("./map.js");
    document.getElementById("fit").click();
    map.setZoom(map.getZoom() + levels, { animate: false });
    const times = [];
    for (let step = 0; step <= 60; step++) {
        times.push(await new Promise(requestAnimationFrame));
        map.panBy([step < 30 ? 5 : -5, 0], { animate: false });
    }
    return times.slice(1).map((time, at) => time - times[at]);
}"""
ZOOMED = """async () => {
    const { map } = await import("./map.js");
    document.getElementById("fit").click();
    const times = [];
    for (let step = 0; step <= 12; step++) {
        await new Promise(requestAnimationFrame);
        times.push(await new Promise(requestAnimationFrame));
        map.setZoom(map.getZoom() + 0.5, { animate: false });
    }
    return times.slice(1).map((time, at) => time - times[at]);
}"""
ANSWERED = """async (verb) => {
    const began = performance.now();
    document.querySelector(`#fleet-bar .${verb.toLowerCase()}`).click();
    const said = () => document.getElementById("fleet-answer").textContent;
    while (!said().startsWith(`✓ ${verb} acknowledged`)) await new Promise((w) => setTimeout(w, 10));
    return performance.now() - began;
}"""


def large_plan(photos, uavs):
    settings = Settings(uavs=uavs, endurance_min=30)
    half_m = math.sqrt(_MARGIN * photos * math.prod(settings.cell_m)) / 2
    return plan_survey(Site((Shape(box(-half_m, -half_m, half_m, half_m)),), ORIGIN), settings)


def tell(what, times_ms):
    print(f"{what}: median {statistics.median(times_ms):.0f} ms, worst {max(times_ms):.0f} ms", flush=True)


def frames(page, what):
    by_zoom = [page.evaluate(PANNED, levels) for levels in range(4)]
    tell(f"Frame while panning {what}, at the slowest zoom", max(by_zoom, key=statistics.mean))
    tell(f"One step of zooming {what}", page.evaluate(ZOOMED))


def commands(page, what):
    times_ms = [page.evaluate(ANSWERED, verb) for verb in ("Hold", "Resume") * 3]
    tell(f"Hold, from click to acknowledgement, {what}", times_ms[::2])
    tell(f"Resume, from click to acknowledgement, {what}", times_ms[1::2])


def time_plan(window, url, path):
    page, client, opened_ms, detailed_ms = window.tab(url), Client(url), [], []
    for _ in range(REPEATS):
        client.do("draw")
        page.wait_for_selector("#result", state="hidden")
        page.evaluate("document.getElementById('result-rows').replaceChildren()")
        began_ms = page.evaluate("performance.now()")
        page.set_input_files("#file", path)
        opened_ms.append(page.evaluate(DRAWN) - began_ms)
        client.settled()
        detailed_ms.append(page.evaluate("performance.now()") - began_ms)
    tell("Opening the plan's file, to drawn", opened_ms)
    tell("Opening the plan's file, to its sectors, coverage and saving", detailed_ms)
    tell("Loading the page, to drawn", [page.reload() and page.evaluate(DRAWN) for _ in range(REPEATS)])
    frames(page, "the plan")
    return page


def time_flight(page, client):
    page.click("#connect")
    launch(page)
    until(lambda: client.get("state")["run"]["taken"])
    views = client.get("state")["run"]["snapshot"]["uavs"]
    print(f"{sum(view['airborne'] for view in views)} of {len(views)} UAVs are in the air")
    frames(page, "the flight")
    commands(page, "in flight")

    client.do("plan")
    until(lambda: client.get("state")["draft"]["job"]["stage"])
    commands(page, "while planning")
    ages_ms = []
    while (state := client.get("state"))["draft"]["job"]:
        ages_ms.append(1000 * max(view["link_age_s"] for view in state["run"]["snapshot"]["uavs"]))
        time.sleep(0.1)
    tell("Oldest telemetry while planning", ages_ms or [math.nan])

    def as_if_finished(route):
        state = route.fetch().json()
        for uav in client.get("picture/run")["uavs"]:
            line = [degrees for sortie in uav["routes"] for degrees in sortie]
            marks = ({"uav": uav["uav"], "position": line[at : at + 2]} for at in range(0, len(line), 2))
            state["run"]["trail"] += marks
            state["run"]["taken"] += uav["photo_ids"]
        route.fulfill(json=state)

    page.route("**/api/state*", as_if_finished, times=1)
    page.reload()
    page.wait_for_selector(".card")
    frames(page, "with every photo and trail filled in")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan", nargs="?", type=Path, help="by default, a square is planned")
    parser.add_argument("--photos", type=int, default=20_000)
    parser.add_argument("--uavs", type=int, default=20)
    parser.add_argument("--no-flight", action="store_true")
    options = parser.parse_args()
    plan = read_plan(options.plan) if options.plan else large_plan(options.photos, options.uavs)
    print(f"{plan.photo_count:,} photos, {len(plan.uavs)} UAVs, {len(plan.sorties)} sorties", flush=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Field(speedup=1).source, WebOptions(Path(folder, "runs"), port=0)) as server,
        chromium() as browser,
    ):
        write_plan(plan, path := Path(folder, "plan.geojson"))
        window = Window(browser)
        page = time_plan(window, server.url, path)
        if not options.no_flight:
            time_flight(page, Client(server.url))
        print(f"Console errors: {window.errors or 'none'}")


if __name__ == "__main__":
    main()
