"""A station on loopback, and a browser that records what its pages complain of and ask for."""

import io
import json
import shutil
import sqlite3
import time
import urllib.error
import urllib.request
from contextlib import closing, contextmanager

from PIL import Image

from rayscan.sim.fleet import SimOptions, SimulatedFleet
from rayscan.upper.web.server import FleetSource

PATIENCE_S = 180  # a loaded machine is slow, and no test here is about speed
SPEEDUP = 5.0  # telemetry is stale after one second of wall time
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def until(probe):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := probe()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.1)
    return found


def png(colour):
    Image.new("RGB", (256, 256), colour).save(image := io.BytesIO(), "PNG")
    return image.getvalue()


def write_mbtiles(path, tiles, **metadata):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", [(*k, v) for k, v in tiles.items()])
    return path


class Client:
    """Speaks to the server as its page does."""

    def __init__(self, url):
        self.url = url

    def ask(self, path, body=None, *, method=None, headers=()):
        request = urllib.request.Request(self.url + path, body, dict(headers), method=method)
        try:
            with _DIRECT.open(request, timeout=PATIENCE_S) as response:
                return response.status, response.read(), response.headers
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read(), error.headers

    def get(self, path):
        status, body, _ = self.ask(f"api/{path}")
        assert status == 200, body
        return json.loads(body)

    def refusal(self, action, **form):
        """Why the action was refused, or None."""
        status, body, _ = self.ask(f"api/{action}", json.dumps(form).encode())
        assert status in (200, 400), body
        return json.loads(body)["problem"] if status == 400 else None

    def do(self, action, **form):
        assert self.refusal(action, **form) is None

    def drop(self, role, files, **options):
        batch = f"{time.monotonic_ns():016x}"
        for name, content in files.items():
            assert self.ask(f"api/uploads/{batch}/{name}", content, method="PUT")[0] == 200
        self.do("import", batch=batch, role=role, **options)
        return self.settled()

    def settled(self):
        return until(lambda: (draft := self.get("state")["draft"])["job"] is None and draft)


class Field:
    """A source of simulated fleets that lets a test reach the one in use."""

    def __init__(self, speedup=SPEEDUP, **options):
        self.options = SimOptions(speedup=speedup, **options)
        self.source = FleetSource(self._open, "Simulation", rehearsal=True)

    @contextmanager
    def _open(self, plan, folder):
        with SimulatedFleet(plan, folder, self.options) as self.simulated:
            yield self.simulated.fleet


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])
        yield browser
        browser.close()


class Window:
    """A small laptop's browser."""

    def __init__(self, browser):
        self.errors, self.requests = [], []
        self.context = browser.new_context(viewport={"width": 1366, "height": 768})
        self.context.set_default_timeout(PATIENCE_S * 1000)
        self.context.on("console", self._log)
        self.context.on("weberror", lambda raised: self.errors.append(str(raised.error)))
        self.context.on("request", lambda request: self.requests.append(request.url))

    def _log(self, line):
        refused_launch = line.location["url"].endswith("/api/launch") and "400" in line.text  # see `launch`
        if line.type == "error" and not refused_launch:
            self.errors.append(line.text)

    def tab(self, url):
        page = self.context.new_page()
        page.goto(url)
        page.wait_for_selector("#set-uavs", state="attached")
        return page


def choose(page, **settings):
    page.locator("#settings details").evaluate("more => more.open = true")
    for name, value in settings.items():
        page.fill(f"#set-{name}", str(value))
        page.press(f"#set-{name}", "Enter")


def launch(page):
    """On a starved machine telemetry can go stale between the click and the server, which then refuses."""
    for _ in range(5):
        page.click("#launch")
        for box in page.locator("dialog input").all():
            box.check()
        with page.expect_response("**/api/launch") as answer:
            page.click("dialog .danger")
        if answer.value.ok:
            return
    raise AssertionError(answer.value.text())


def command_all(page, verb, uavs):
    """A command that a starved machine delivers late is not obeyed, and the operator gives it again."""
    answer = page.locator("#fleet-answer")
    for _ in range(5):
        page.click(f"#fleet-bar .{verb.lower()}")
        answer.filter(has_text=verb, has_not_text="unanswered").wait_for()
        if answer.inner_text() == f"✓ {verb} acknowledged by {uavs}":
            return
        page.wait_for_timeout(1000)
    raise AssertionError(answer.inner_text())
