"""The Plan view in Chromium."""

import json
import threading
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from rayscan.upper.formats.plan_file import plan_to_text, read_plan
from rayscan.upper.web.server import WebOptions, serving
from tests.sorties import strips
from tests.upper.web.rig import choose, png, until, write_mbtiles

MARKUP = "<img src=x id=planted>"


@pytest.fixture
def elsewhere(tmp_path):
    """Another web site, on loopback, that serves the test's folder."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{site.server_port}/"
        site.shutdown()


def drop(page, name, text):
    files = page.evaluate_handle(
        "([name, text]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d }",
        [name, text],
    )
    page.dispatch_event("#map", "drop", {"dataTransfer": files})


def test_corners_are_moved_added_and_undone_and_another_tab_follows(window, client):
    page, other = window.tab(client.url), window.tab(client.url)
    page.fill("#takeoff", "0, 0")  # where a pixel is 1.1943 m, and 0.6% less from south to north
    page.press("#takeoff", "Enter")
    page.get_by_role("button", name="Draw area").click()
    for corner in ((700, 200), (800, 200), (800, 300), (700, 300)):
        page.mouse.click(*corner)
    page.keyboard.press("Enter")

    def drag(start, end):
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*end, steps=3)
        page.mouse.up()

    def becomes(pixels):
        hectares = pytest.approx(pixels * 1.1943**2 * 0.9933 / 1e4, rel=0.01)
        until(lambda: float(other.inner_text("#site-size").split()[0].replace("no", "0")) == hectares)

    becomes(10_000)
    drag((800, 300), (900, 300))
    becomes(15_000)
    drag((750, 200), (750, 160))
    becomes(17_000)
    page.get_by_role("button", name="Undo").click()
    becomes(15_000)
    choose(page, speed_mps="6,5")
    expect(other.locator("#set-speed_mps")).to_have_value("6.5")
    page.get_by_role("button", name="Draw area").click()
    page.keyboard.press("Escape")
    page.mouse.click(750, 250)
    page.keyboard.press("Delete")
    expect(other.locator("#site-size")).to_have_text("no area yet")
    assert window.errors == []


def test_a_dropped_plan_shows_its_text_as_text_and_is_saved_as_it_came(window, client, tmp_path):
    plan = strips()
    plan = replace(plan, site=replace(plan.site, name=MARKUP), notes=(MARKUP,))
    page = window.tab(client.url)
    drop(page, "plan.geojson", plan_to_text(plan))
    expect(page.locator("#result-notes")).to_have_text(MARKUP)
    expect(page.locator("#site-name")).to_have_value(MARKUP)
    expect(page.locator("#planted")).to_have_count(0)
    with page.expect_download() as saving:
        page.click("#save")
    assert saving.value.suggested_filename == "img-src-x-id-planted-plan.geojson"
    assert plan_to_text(read_plan(saving.value.path())) == plan_to_text(plan)
    page.click("#export")
    with page.expect_download() as exporting:
        page.get_by_role("button", name="Download").click()
    assert exporting.value.suggested_filename.endswith("-qgc.zip")
    assert window.errors == []


def test_a_file_with_no_crs_is_read_again_with_the_one_given(window, client):
    page = window.tab(client.url)
    drop(
        page,
        "corners.csv",
        "easting,northing\n500000,5200000\n500200,5200000\n500200,5200100\n500000,5200100\n",
    )
    expect(page.locator("#plan-problem")).to_contain_text("“CRS”")
    page.click("#reread")
    page.fill("#crs", "EPSG:32632")
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#site-size")).to_have_text("2 ha")


def test_a_page_of_another_origin_cannot_act_even_with_the_address(window, client, elsewhere):
    page = window.context.new_page()
    page.goto(elsewhere)
    with page.expect_request("**/api/choose"):
        page.evaluate(
            "([url, body]) => fetch(url, { method: 'POST', mode: 'no-cors', body }).catch(() => {})",
            [client.url + "api/choose", json.dumps({"uavs": 7})],
        )
    assert client.get("state")["draft"]["choices"] == {}


def test_an_mbtiles_file_is_the_base_map_and_its_credit_is_text(window, tmp_path):
    facts = {"bounds": "7.9,46.9,8.1,47.1", "attribution": "&copy; <b>Us</b> <img src=x id=planted "}
    tiles = write_mbtiles(tmp_path / "map.mbtiles", {(9, 267, 331): png("teal")}, **facts)
    with serving(None, WebOptions(tmp_path, tiles=str(tiles), port=0)) as server:
        page = window.tab(server.url)
        expect(page.locator(".leaflet-tile-loaded")).to_have_count(1)
        expect(page.locator(".leaflet-control-attribution")).to_contain_text("© Us")
        expect(page.locator("#planted")).to_have_count(0)
        assert window.errors == []


def test_a_tile_server_that_the_operator_names_is_the_base_map(window, tmp_path, elsewhere):
    (tmp_path / "2-2-1.png").write_bytes(png("teal"))
    with serving(None, WebOptions(tmp_path, tiles=elsewhere + "{z}-{x}-{y}.png", port=0)) as server:
        page = window.context.new_page()
        with page.expect_request(elsewhere + "2-2-1.png") as asking:
            page.goto(server.url)
        expect(page.locator(".leaflet-tile-loaded")).to_have_count(1)
        assert server.url.split("/")[3] not in str(asking.value.all_headers())  # the token
