"""Starting and stopping the station's web server."""

import ipaddress
import secrets
import signal
import socket
import threading
import time
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import uvicorn
from starlette.types import ASGIApp

from rayscan.common.errors import InputError
from rayscan.upper.formats.area import ReadOptions
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.site import Site
from rayscan.upper.web import jobs
from rayscan.upper.web.draft import Draft
from rayscan.upper.web.drafting import Drafting
from rayscan.upper.web.operation import FleetSource
from rayscan.upper.web.routes import application
from rayscan.upper.web.runs import Runs
from rayscan.upper.web.tiles import BaseMap, MbTiles, online_map
from rayscan.upper.web.workspace import Workspace

__all__ = ["FleetSource", "Serving", "WebOptions", "serve", "serving"]

USUAL_PORT = 8750
_SECOND_PRESS_S = 10.0


@dataclass(frozen=True, slots=True)
class WebOptions:
    runs: Path
    start: Plan | Draft | Path | None = None  # what the Plan view opens with
    tiles: str | None = None  # an MBTiles file, or an address with {z}, {x} and {y}
    host: str = "127.0.0.1"
    port: int | None = None  # None is the usual port, or else any
    browser: bool = True


@dataclass(frozen=True, slots=True)
class Serving:
    url: str
    workspace: Workspace
    exposed: bool  # other computers can reach it


def serve(source: FleetSource | None, options: WebOptions) -> int:
    """Serve until interrupted. The exit status is 1 if UAVs were left in the air."""
    with serving(source, options) as server:
        print(f"The station is at {server.url}\nWhoever has that address can fly the fleet. Ctrl-C stops it.")
        if server.exposed:
            print("It is open to other computers, unencrypted: use it only on a network that you trust.")
        print(f"Runs go in {options.runs}", flush=True)
        if options.browser:
            threading.Thread(target=_browse, args=(server.url,), daemon=True).start()
        if left := _wait_for_stop(server.workspace.left_flying):
            print(f"{_named(left)} will fly on alone. Start the station again, and resume the run.")
        return 1 if left else 0


@contextmanager
def serving(source: FleetSource | None, options: WebOptions) -> Iterator[Serving]:
    tiles, runs, start = _base_map(options.tiles), Runs(options.runs), options.start
    if isinstance(start, Path):
        read = jobs.read([start], "area", ReadOptions(), Site(()), lambda *_: None)
        start = read.unpack() if isinstance(read, jobs.Planned) else Draft(read.site)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(options.host, options.port))
        drafting = Drafting(start if isinstance(start, Draft) else None)
        workspace = stack.enter_context(closing(Workspace(source, runs, drafting)))
        if isinstance(start, Plan):
            drafting.load(jobs.show, start)
        elif source and source.size:
            drafting.choose({"uavs": source.size})
        token = secrets.token_urlsafe(24)
        stack.enter_context(_running(application(workspace, token, tiles), listener))
        host, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(host)
        name = socket.gethostname() if address.is_unspecified else f"[{host}]" if ":" in host else host
        yield Serving(f"http://{name}:{port}/{token}/", workspace, not address.is_loopback)


def _base_map(tiles: str | None) -> MbTiles | BaseMap | None:
    if tiles is None:
        return None
    return online_map(tiles) if "://" in tiles else MbTiles(Path(tiles))


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if not host.strip():  # which would mean every interface
        raise InputError("--host is empty: give an address, or leave it out")
    if port is None:
        with suppress(InputError):
            return _listen(host, USUAL_PORT)
    try:
        return socket.create_server((host, port or 0), family=family)
    except (OSError, ValueError, TypeError) as error:
        why = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise InputError(
            f"cannot listen on {host}, port {port or 0}: {why}; check --host and --port"
        ) from error


@contextmanager
def _running(app: ASGIApp, listener: socket.socket) -> Iterator[None]:
    """In a thread, so that the main one keeps the signals. An access log would print the token."""
    config = uvicorn.Config(
        app, ws="none", lifespan="off", access_log=False, log_level="error", timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()


def _browse(url: str) -> None:
    """A text browser would take over the terminal, and cannot show the page."""
    with suppress(webbrowser.Error):
        if type(webbrowser.get()) is not webbrowser.GenericBrowser:
            webbrowser.open(url)


def _wait_for_stop(left_flying: Callable[[], list[int]]) -> list[int]:
    """The UAVs that are left flying. While any is, it takes a second Ctrl-C."""
    caught: list[int] = []
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers}
    warned_s = -_SECOND_PRESS_S
    try:
        while True:
            while not caught:
                time.sleep(0.1)
            airborne = left_flying()
            if caught.pop() != signal.SIGINT or not airborne or time.monotonic() - warned_s < _SECOND_PRESS_S:
                return airborne
            warned_s = time.monotonic()
            print(f"\n{_named(airborne)} may be in the air. Ctrl-C again to stop supervising.", flush=True)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _named(uavs: list[int]) -> str:
    return f"UAV{'s' if len(uavs) > 1 else ''} {', '.join(map(str, uavs))}"
