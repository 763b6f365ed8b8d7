"""Having a NodeODM or ClusterODM server build the dense model."""

import hashlib
import json
import threading
import uuid
import zipfile
import zlib
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, quote_plus, urlencode, urlsplit

from pyodm import Node
from pyodm.exceptions import NodeConnectionError, NodeResponseError, OdmError, TaskFailedError
from pyodm.types import TaskStatus

from rayscan.common.errors import InputError
from rayscan.common.files import write_whole
from rayscan.upper.dataset.photo_set import IMAGES, PhotoSet, Progress, read_photo_set
from rayscan.upper.dataset.sidecars import geo_text
from rayscan.upper.reconstruct.folders import drafting
from rayscan.upper.reconstruct.model import ReconstructionError

FORMAT = 1
TICKET = "nodeodm-task.json"

_POLL_S = 3.0
_PARALLEL_UPLOADS = 4
# pyodm passes on whatever its HTTP library raises, and trips over answers that are not NodeODM's.
_FAILURES = (OdmError, OSError, KeyError, TypeError, AttributeError, ValueError)


class Server(Node):  # type: ignore[misc]
    """pyodm's own would drop a URL's path, and would send an https token in the clear on any port but 443."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url if "//" in url else f"http://{url}")
            if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
                raise ValueError
            super().__init__(parts.hostname, parts.port, parse_qs(parts.query).get("token", [""])[0])
        except ValueError:
            raise InputError(
                "--node is no server's address: give one such as http://HOST:3000?token=TOKEN"
            ) from None
        self.address = f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}"

    def url(self, url: str, query: Mapping[str, object] | None = None) -> str:
        token = {"token": self.token} if self.token else {}
        return f"{self.address}{url}?{urlencode({**(query or {}), **token})}"

    def explain(self, error: Exception) -> str:
        """What went wrong, without the token."""
        if isinstance(error, NodeConnectionError):
            return f"{self.address} does not answer"
        text = str(error).replace(quote_plus(self.token), "…") if self.token else str(error)
        return f"{self.address} {'refused' if isinstance(error, NodeResponseError) else 'failed'}: {text}"


def reconstruct_on_server(
    set_folder: Path,
    output: Path,
    server: Server,
    options: Mapping[str, str],
    progress: Progress = lambda step, share: None,
) -> None:
    """A job that was submitted before, and has not been fetched, is taken up again."""
    photo_set, ticket = read_photo_set(set_folder), set_folder / TICKET
    job = hashlib.sha256(repr((server.address, sorted(options.items()), photo_set)).encode()).hexdigest()
    with drafting(output) as (draft, scratch):
        _check_server(server, len(photo_set.photos), options)
        try:
            task = _earlier_task(server, ticket, job)
            if task is None:
                task = _submit(server, photo_set, set_folder, scratch, options, progress)
                write_whole(ticket, json.dumps({"format": FORMAT, "job": job, "task": task.uuid}) + "\n")
            _await(task, progress)
            archive = task.download_zip(
                scratch, lambda pct: progress("Downloading", pct / 100), parallel_downloads=1
            )
        except InputError:
            raise
        except _FAILURES as error:
            raise ReconstructionError(
                f"{server.explain(error)}: the same command goes on from here"
            ) from None
        _unpack(Path(archive), draft)
    ticket.unlink(missing_ok=True)


def _check_server(server: Server, images: int, options: Mapping[str, str]) -> None:
    try:
        most = server.info().max_images
        known = {option["name"] for option in server.get("/options")}
    except (OdmError, OSError) as error:
        raise InputError(f"{server.explain(error)}: check --node, and its ?token=") from None
    except _FAILURES:
        raise InputError(f"{server.address} is no NodeODM server: check --node") from None
    if most and images > most:
        raise InputError(
            f"{server.address} takes {most} images at most, and the set has {images}: use another"
        )
    if unknown := sorted(set(options) - known):  # which it would pass over in silence
        raise InputError(f"{server.address} has no option {unknown[0]}: its /options page lists them")


def _earlier_task(server: Server, ticket: Path, job: str) -> Any:
    """The task on the ticket, if it is for this very job and may still give a result."""
    try:
        content = json.loads(ticket.read_bytes())
        newer, task_id = (
            content["format"] > FORMAT,
            content.get("task") if content.get("job") == job else None,
        )
        task = server.get_task(str(uuid.UUID(task_id))) if task_id and not newer else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    if newer:
        raise InputError(f"{ticket}: is from a newer rayscan: upgrade, or delete it to submit the job again")
    try:
        return task if task and task.info().status not in (TaskStatus.FAILED, TaskStatus.CANCELED) else None
    except NodeResponseError:  # the server has forgotten it
        return None


def _submit(
    server: Server,
    photo_set: PhotoSet,
    folder: Path,
    scratch: Path,
    options: Mapping[str, str],
    progress: Progress,
) -> Any:
    write_whole(scratch / "geo.txt", geo_text(photo_set))
    files = [scratch / "geo.txt", *(folder.resolve() / IMAGES / photo.name for photo in photo_set.photos)]
    try:
        return _interruptibly(
            lambda: server.create_task(
                list(map(str, files)),
                dict(options),
                name=f"rayscan {photo_set.run:016x}",
                progress_callback=lambda pct: progress("Uploading", pct / 100),
                parallel_uploads=_PARALLEL_UPLOADS,
            )
        )
    except NodeResponseError as error:
        raise InputError(server.explain(error)) from None


def _interruptibly(upload: Callable[[], Any]) -> Any:
    """After Ctrl-C, pyodm's threads would keep the process alive, unless a daemon started them."""
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(upload())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, name="upload", daemon=True).start()
    return outcome.result()


def _await(task: Any, progress: Progress) -> None:
    def show(info: Any) -> None:
        progress("Queued" if info.status is TaskStatus.QUEUED else "Processing", (info.progress or 0) / 100)

    try:
        task.wait_for_completion(show, interval=_POLL_S)
    except TaskFailedError:
        info = task.info()
        reason = "it was cancelled" if info.status is TaskStatus.CANCELED else info.last_error
        raise ReconstructionError(
            f"the server's task {task.uuid} failed ({reason}): see its log there"
        ) from None


def _unpack(archive: Path, folder: Path) -> None:
    """zipfile keeps every member inside the folder, and checks its CRC."""
    try:
        with zipfile.ZipFile(archive) as members:
            members.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ReconstructionError(
            f"the result came damaged ({error}): the same command fetches it again"
        ) from error
