import pytest

from rayscan.upper.web.server import WebOptions, serving
from tests.upper.web.rig import CHROMIUM, Client, Window, chromium


@pytest.fixture(scope="session")
def _planner_only(tmp_path_factory):
    with serving(None, WebOptions(tmp_path_factory.mktemp("runs"), port=0)) as server:
        yield server


@pytest.fixture
def client(_planner_only):
    """A station with no fleet and nothing drawn."""
    client = Client(_planner_only.url)
    client.do("cancel")
    client.do("draw")
    client.do("level")
    client.do("choose", **dict.fromkeys(client.get("state")["draft"]["choices"]))
    return client


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("no chromium on PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture
def window(browser):
    window = Window(browser)
    yield window
    window.context.close()
