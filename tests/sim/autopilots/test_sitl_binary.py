import os
import platform
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from rayscan.common.errors import InputError
from rayscan.sim.sitl import download_sitl, find_sitl, sitl_version


def elf(machine, text=b"ArduCopter V4.6.3\0"):
    return b"\x7fELF".ljust(18, b"\0") + machine.to_bytes(2, "little") + bytes(200_000) + text


PAGES = {
    "/good": elf(62),
    "/short": elf(62),
    "/arm": elf(183),
    "/plane": elf(62, b"ArduPlane V4.6.3\0"),
    "/portal": b"<html>Log in to use this network</html>",
}


class Pages(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path not in PAGES:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(PAGES[self.path]) + 100 * (self.path == "/short")))
        self.end_headers()
        self.wfile.write(PAGES[self.path])

    def log_message(self, *_):
        pass


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """A Linux machine with no SITL anywhere."""
    monkeypatch.delenv("RAYSCAN_SITL", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    return tmp_path


@pytest.fixture(scope="module")
def server():
    with HTTPServer(("127.0.0.1", 0), Pages) as pages:
        threading.Thread(target=pages.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{pages.server_port}"
        pages.shutdown()


def program(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(0o755)
    return path


def test_the_option_beats_the_variable_which_beats_path_which_beats_the_download(bare, monkeypatch):
    assert find_sitl(None) is None
    for path in (bare / "cache/rayscan/arducopter", bare / "bin/arducopter"):
        assert program(path) == find_sitl(None)
    monkeypatch.setenv("RAYSCAN_SITL", str(program(bare / "named")))
    assert find_sitl(None) == bare / "named"
    monkeypatch.chdir(bare)
    assert find_sitl(program(Path("given"))) == bare / "given"


def test_a_named_binary_that_cannot_run_is_an_error_even_when_another_exists(bare, monkeypatch):
    program(bare / "bin/arducopter")
    (bare / "plain").touch()
    for name in ("missing", "long" * 100):
        with pytest.raises(InputError, match=r"no such file.*--sitl"):
            find_sitl(bare / name)
    with pytest.raises(InputError, match="chmod"):
        find_sitl(bare / "plain")
    monkeypatch.setenv("RAYSCAN_SITL", str(bare))
    with pytest.raises(InputError, match="RAYSCAN_SITL"):
        find_sitl(None)


def test_a_download_is_found_afterwards(bare, server):
    reports = []
    path = download_sitl(f"{server}/good", lambda done, total: reports.append((done, total)))
    assert find_sitl(None) == path
    assert os.access(path, os.X_OK)
    assert path.read_bytes() == PAGES["/good"]
    assert sitl_version(path) == "4.6.3"
    assert len(reports) > 1
    assert reports[-1] == (200_038, 200_038)


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("/missing", "answered 404"),
        ("/short", "stopped at 200038 of 200138"),
        ("/arm", "not a program for Linux on x86_64"),
        ("/portal", "not a program"),
        ("/plane", "not ArduCopter"),
    ],
)
def test_a_bad_download_leaves_the_copy_that_was_there(bare, server, page, words):
    old = program(bare / "cache/rayscan/arducopter")
    with pytest.raises(InputError, match=words):
        download_sitl(server + page)
    assert list(old.parent.iterdir()) == [old]
    assert old.read_bytes() == b""


def test_nothing_is_fetched_from_a_file_or_for_another_system(bare, server, monkeypatch):
    with pytest.raises(InputError, match="not a web address"):
        download_sitl(program(bare / "local").as_uri())
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(InputError, match="is for Linux"):
        download_sitl(f"{server}/good")


@pytest.mark.sitl
def test_a_real_binary_has_a_version():
    assert sitl_version(find_sitl()).startswith("4.")
