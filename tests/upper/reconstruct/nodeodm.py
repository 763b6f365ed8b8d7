"""A stand-in for NodeODM, after its REST API. As there, a refusal is a 200 with an `error` in its JSON."""

import io
import json
import threading
import uuid
import zipfile
from contextlib import contextmanager
from dataclasses import dataclass, field
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

QUEUED, RUNNING, FAILED, COMPLETED, CANCELED = 10, 20, 30, 40, 50
ORTHOPHOTO = "odm_orthophoto/odm_orthophoto.tif"


def _archive():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(ORTHOPHOTO, "an orthophoto")
    return packed.getvalue()


@dataclass
class Task:
    options: dict
    files: dict = field(default_factory=dict)
    course: list = field(default_factory=list)  # the states still to come, once it is committed


class Node(ThreadingHTTPServer):
    """Each look at a task moves it one step along `course`, whose last state lasts."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.token, self.prefix, self.max_images = "", "", None
        self.course = [(QUEUED, 0), (RUNNING, 40), (COMPLETED, 100)]
        self.archive, self.lost_bytes = _archive(), 0
        self.tasks = {}

    def answer(self, method, path, form):
        match method, *path.split("/")[1:]:
            case "GET", "info":
                return {
                    "version": "2.2.4",
                    "engine": "odm",
                    "taskQueueCount": 0,
                    "maxImages": self.max_images,
                }
            case "GET", "options":
                return [{"name": "dsm", "type": "bool", "value": "false", "domain": "bool", "help": ""}]
            case "POST", "task", "new", "init":
                return self._init({it["name"]: it["value"] for it in json.loads(form["options"])})
            case "POST", "task", "new", "upload", task if task in self.tasks:
                self.tasks[task].files |= form
                return {"success": True}
            case "POST", "task", "new", "commit", task if task in self.tasks:
                self.tasks[task].course = list(self.course)
                return {"uuid": task}
            case "GET", "task", task, *_ if task not in self.tasks:
                return {"error": f"{task} not found"}
            case "GET", "task", task, "info":
                return self._info(task)
            case "GET", "task", _, "download", "all.zip":
                return self.archive
        return None

    def _init(self, options):
        if options.get("dsm", "true") not in ("true", "false"):
            return {"error": f"Cannot convert {options['dsm']} to boolean"}
        self.tasks[task := str(uuid.uuid4())] = Task(options)
        return {"uuid": task}

    def _info(self, task):
        course = self.tasks[task].course
        code, progress = course.pop(0) if len(course) > 1 else course[0]
        status = {"code": code} | ({"errorMessage": "Not enough memory"} if code == FAILED else {})
        fixed = {"name": "", "dateCreated": 0, "processingTime": 0, "options": [], "imagesCount": 0}
        return {"uuid": task, "status": status, "progress": progress, **fixed}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        node, address, form = self.server, urlsplit(self.path), self._form()
        if not address.path.startswith(node.prefix):
            answer = None
        elif node.token and parse_qs(address.query).get("token") != [node.token]:
            answer = {"error": "Invalid authentication token: token does not match."}
        else:
            answer = node.answer(self.command, address.path.removeprefix(node.prefix), form)
        zipped = isinstance(answer, bytes)
        body = answer if zipped else json.dumps(answer).encode()
        self.send_response(404 if answer is None else 200)
        self.send_header("Content-Type", "application/zip" if zipped else "application/json; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) - zipped * node.lost_bytes])

    do_POST = do_GET

    def _form(self):
        """Fields by their names, and the files of `images` by theirs."""
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        head = f"Content-Type: {self.headers.get('Content-Type', 'text/plain')}\r\n\r\n".encode()
        form = {}
        for part in message_from_bytes(head + body, policy=policy.HTTP).iter_parts():
            name = part.get_param("name", header="Content-Disposition")
            form[part.get_filename() if name == "images" else name] = part.get_payload(decode=True)
        return form

    def log_message(self, *_):
        pass


@contextmanager
def running_node():
    with Node() as node:
        threading.Thread(target=node.serve_forever, args=(0.01,), daemon=True).start()
        yield node
        node.shutdown()
