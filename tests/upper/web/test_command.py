import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from rayscan.common.errors import InputError
from rayscan.upper.formats.plan_file import write_plan
from rayscan.upper.web.server import WebOptions, serving
from tests.sorties import strips
from tests.upper.web.rig import PATIENCE_S, Client


@contextmanager
def started(folder, *arguments):
    command = [sys.executable, "-c", "from rayscan.upper.cli import main; main()", "station", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_it_prints_its_address_opens_the_plan_and_leaves_nothing_behind(tmp_path):
    write_plan(strips(), tmp_path / "plan.geojson")
    with started(tmp_path, "plan.geojson", "--no-browser", "--port", "0") as process:
        client = Client(re.search(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", process.stdout.readline())[0])
        client.settled()
        assert client.get("picture/plan")["photos"] == 16
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=PATIENCE_S)[0]
    assert process.returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["plan.geojson"]


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}"), serving(None, WebOptions(tmp_path, port=port)):
            pass


@pytest.mark.parametrize(
    ("option", "words"),
    [("runs", "is a file"), ("start", "notes.txt: "), ("tiles", "is not an MBTiles file")],
)
def test_a_wrong_file_stops_it_before_it_listens(tmp_path, option, words):
    notes = tmp_path / "notes.txt"
    notes.write_text("bring sandwiches")
    options = WebOptions(**{"runs": tmp_path, "port": 0, option: str(notes) if option == "tiles" else notes})
    with pytest.raises(InputError, match=words), serving(None, options):
        pass
