"""The HTTP routes. They serve this page alone, and are not a public interface.

The page polls. That holds none of the browser's few connections open, so a command never queues behind a tab.
"""

import importlib.util
import io
import mimetypes
import tempfile
import zipfile
from pathlib import Path
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from rayscan.common.errors import InputError
from rayscan.upper.formats.export import FORMATS, export_plan, pilot_notes
from rayscan.upper.formats.plan_file import plan_to_text
from rayscan.upper.planning.camera import CAMERAS, DEFAULT_CAMERA
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.settings import METHODS, OBJECTIVES
from rayscan.upper.web.draft import DEFAULTS
from rayscan.upper.web.guard import Guard
from rayscan.upper.web.operation import Cursor
from rayscan.upper.web.runs import RUN_FILES, slug
from rayscan.upper.web.tiles import STREETS, BaseMap, MbTiles
from rayscan.upper.web.wire import decode, encode
from rayscan.upper.web.workspace import Workspace

MAX_FORM_BYTES = 64 * 2**20
MAX_UPLOAD_BYTES = 4 * 2**30

_STATIC = Path(__file__).with_name("static")
# A report holds users' text and its own script, so it runs apart from the page that commands.
_REPORT_POLICY = "sandbox allow-scripts; frame-ancestors 'self'"


def application(workspace: Workspace, token: str, tiles: MbTiles | BaseMap | None) -> ASGIApp:
    mimetypes.add_type("text/javascript", ".js")  # the Windows registry may say otherwise
    own_map = tiles.map if isinstance(tiles, MbTiles) else tiles
    views = _Views(workspace, tiles if isinstance(tiles, MbTiles) else None, own_map)
    routes = [
        Route("/api/setup", views.setup),
        Route("/api/state", views.state),
        Route("/api/site", lambda _: _json(workspace.drafting.draft.site)),
        Route("/api/picture/{which}", views.picture),
        Route("/api/runs", lambda _: _json(workspace.past_runs())),
        Route("/api/export-notes/{format}", views.export_notes),
        Route("/api/uploads/{batch}/{name}", views.upload, methods=["PUT"]),
        Route("/api/{action}", views.act, methods=["POST"]),
        Route("/plan/{format}", views.download),
        Route("/runs/{name}/{file}", views.run_file),
        Route("/tiles/{z:int}/{x:int}/{y:int}", views.tile),
        Mount("/leaflet", StaticFiles(directory=_leaflet())),
        Mount("/", StaticFiles(directory=_STATIC, html=True)),
    ]
    app = Starlette(
        routes=[Mount(f"/{token}", routes=routes)],
        exception_handlers={InputError: _refuse, ClientDisconnect: _refuse},
    )
    return Guard(app, token, [each.origin for each in (STREETS, own_map) if each])


class _Views:
    """Starlette runs those that are not `async` in threads, so a slow one never delays a command."""

    def __init__(self, workspace: Workspace, tiles: MbTiles | None, own_map: BaseMap | None) -> None:
        self._workspace, self._tiles, self._own_map = workspace, tiles, own_map

    def setup(self, _: Request) -> Response:
        source = self._workspace.source
        return _json(
            {
                "fleet": source
                and {"label": source.label, "rehearsal": source.rehearsal, "size": source.size},
                "runs": str(self._workspace.runs.root.resolve()),
                "defaults": DEFAULTS | {"camera": DEFAULT_CAMERA},
                "words": {"camera": list(CAMERAS), "method": METHODS, "objective": OBJECTIVES},
                "formats": list(FORMATS),
                "own_map": self._own_map,
                "streets": STREETS,
            }
        )

    def state(self, request: Request) -> Response:
        query = request.query_params
        counts = [query.get(name, "0") for name in ("events", "taken", "trail")]
        if not all(count.isdecimal() and len(count) < 12 for count in counts):
            raise InputError("the request is malformed; reload the page")
        return _json(self._workspace.state(Cursor(query.get("run", ""), *map(int, counts))))

    def picture(self, request: Request) -> Response:
        shown, operation = self._workspace.drafting.shown, self._workspace.operation
        pictures = {
            "plan": shown.planned.picture if shown else None,
            "details": shown.details if shown else None,
            "run": operation.picture if operation else None,
            "routes": operation.routes.picture if operation else None,
        }
        return Response(pictures.get(request.path_params["which"]) or b"null", media_type="application/json")

    async def act(self, request: Request) -> Response:
        action = self._workspace.actions.get(request.path_params["action"])
        if action is None:
            raise InputError("there is no such action; reload the page")
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_FORM_BYTES:
                raise InputError("the site has too many corners to edit here; simplify it in a GIS")
        return _json(await run_in_threadpool(lambda: action(decode(bytes(body)))))

    async def upload(self, request: Request) -> Response:
        path = self._workspace.upload_path(request.path_params["batch"], request.path_params["name"])
        try:
            with path.open("wb") as file:
                async for chunk in request.stream():
                    if file.tell() + len(chunk) > MAX_UPLOAD_BYTES:
                        raise InputError(
                            f"{path.name}: is over {MAX_UPLOAD_BYTES >> 30} GB; crop it in a GIS"
                        )
                    await run_in_threadpool(file.write, chunk)
        except BaseException as error:
            path.unlink(missing_ok=True)
            if isinstance(error, OSError):
                raise InputError(f"{path.name}: cannot be stored: {error.strerror}") from error
            raise
        return _json(None)

    def export_notes(self, request: Request) -> Response:
        return _json(
            pilot_notes(self._workspace.drafting.current().planned.unpack(), request.path_params["format"])
        )

    def download(self, request: Request) -> Response:
        plan, form = self._workspace.drafting.current().planned.unpack(), request.path_params["format"]
        name = slug(plan.site.name)
        if form == "geojson":
            return _attachment(f"{name}-plan.geojson", plan_to_text(plan).encode())
        return _attachment(f"{name}-{form}.zip", _exported(plan, form))

    def run_file(self, request: Request) -> Response:
        path = self._workspace.runs.folder(request.path_params["name"]) / request.path_params["file"]
        if request.path_params["file"] not in RUN_FILES or not path.is_file():
            raise InputError("the run has no such file yet: resume it, or use `rayscan report`")
        return FileResponse(path, headers={"Content-Security-Policy": _REPORT_POLICY})

    def tile(self, request: Request) -> Response:
        tile = self._tiles.tile(*(request.path_params[name] for name in "zxy")) if self._tiles else None
        return Response(tile[0], media_type=tile[1]) if tile else Response(status_code=204)


def _leaflet() -> Path:
    spec = importlib.util.find_spec("js_lib_leaflet")
    if spec is None or spec.origin is None:
        raise InputError("Leaflet is missing: install rayscan again, with its dependencies")
    return Path(spec.origin).parent / "static" / "js_lib_leaflet"


def _json(value: object, status: int = 200) -> Response:
    return Response(encode(value), status, media_type="application/json")


def _refuse(_: Request, error: Exception) -> Response:
    return _json({"problem": str(error)}, 400)


def _attachment(name: str, content: bytes) -> Response:
    headers = {"Content-Disposition": f"attachment; filename*=utf-8''{quote(name)}"}
    return Response(content, headers=headers, media_type="application/octet-stream")


def _exported(plan: Plan, form: str) -> bytes:
    packed = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for path in export_plan(plan, form, Path(folder)):
            archive.write(path, path.name)
        if notes := pilot_notes(plan, form):
            archive.writestr("read-me-first.txt", "\n".join(notes) + "\n")
    return packed.getvalue()
