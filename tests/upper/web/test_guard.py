import json
from urllib.parse import urlsplit

import pytest

from tests.upper.web.rig import Client

ROUTES = [
    *(("GET", path) for path in ("", "main.js", "leaflet/leaflet.js", "tiles/0/0/0", "plan/geojson")),
    *(("GET", f"api/{name}") for name in ("setup", "state", "site", "runs", "picture/plan")),
    ("GET", "runs/any/report.html"),
    ("POST", "api/launch"),
    ("PUT", "api/uploads/0123456789abcdef/field.kml"),
]


@pytest.mark.parametrize("token", ["", "wrong/", "%C3%A9/"])
def test_every_route_needs_the_token(client, token):
    stranger = Client(f"http://{urlsplit(client.url).netloc}/{token}")
    answers = {stranger.ask(path, None if verb == "GET" else b"{}", method=verb)[0] for verb, path in ROUTES}
    assert answers == {403}


def test_it_listens_on_loopback_unless_told_otherwise(client):
    assert urlsplit(client.url).hostname == "127.0.0.1"


@pytest.mark.parametrize("origin", ["http://elsewhere.invalid", "null", "http://127.0.0.1:1"])
def test_another_site_cannot_change_anything_even_with_the_token(client, origin):
    status, _, _ = client.ask("api/choose", json.dumps({"uavs": 7}).encode(), headers={"Origin": origin})
    assert status == 403
    assert client.get("state")["draft"]["choices"] == {}


def test_a_get_never_acts(client):
    assert client.ask("api/plan")[0] in (404, 405)
    assert client.get("state")["draft"]["job"] is None


def test_the_page_cannot_be_framed_and_does_not_pass_its_address_on(client):
    _, _, headers = client.ask("")
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert headers["Referrer-Policy"] == "strict-origin"


def test_an_upload_stays_in_its_folder_whatever_its_name(client):
    draft = client.drop("area", {"..%5C..%5Cfield.kml": b"not a map"})
    assert draft["failure"].startswith("_.._field.kml: ")


@pytest.mark.parametrize(
    ("action", "form"),
    [
        ("draw", {"area": [{"outline": [[47, 8], [47, 9]]}]}),
        ("draw", {"takeoff": [91, 8]}),
        ("draw", {"takeoff": [float("nan"), 8]}),
        ("draw", {"area": 3}),
        ("choose", {"uavs": "two"}),
        ("choose", {"camera": 3}),
        ("choose", {"colour": 3}),
        ("import", {"batch": "../..", "role": "area"}),
        ("dem-unit", {"unit": "ft"}),
        ("connect", {"plan": 1}),
        ("command", {"verb": "start", "uav": 1}),
        ("command", {"verb": "hold", "uav": "all", "run": "gone"}),
        ("launch", {"sorties": [1]}),
        ("fly-gaps", {"name": ".."}),
        ("explode", {}),
    ],
)
def test_a_malformed_request_is_refused_and_changes_nothing(client, action, form):
    before = client.get("state")
    assert client.refusal(action, **form)
    assert client.get("state") == before
