"""All that the page shows, and the operator's actions on it."""

import re
import shutil
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rayscan.common.errors import InputError
from rayscan.common.messages import Verb
from rayscan.upper.formats.area import ReadOptions
from rayscan.upper.planning.plan import Plan
from rayscan.upper.station.history import load_run
from rayscan.upper.station.station import check_flyable
from rayscan.upper.web import jobs
from rayscan.upper.web.draft import KINDS, Dem, site_from
from rayscan.upper.web.drafting import Drafting
from rayscan.upper.web.operation import Cursor, FleetSource, Operation
from rayscan.upper.web.picture import picture
from rayscan.upper.web.runs import RunEntry, Runs
from rayscan.upper.web.wire import expect

Form = dict[str, Any]

_VERBS = {verb.name.lower(): verb for verb in Verb if verb is not Verb.START}


class Workspace:
    def __init__(self, source: FleetSource | None, runs: Runs, drafting: Drafting) -> None:
        self.source, self.runs, self.drafting = source, runs, drafting
        self.operation: Operation | None = None
        self._opening = threading.Lock()
        self._uploads = Path(tempfile.mkdtemp(prefix="rayscan-"))
        self.actions: dict[str, Callable[[Form], object]] = {
            "draw": lambda form: drafting.draw(site_from(form)),
            "choose": drafting.choose,
            "import": self._import,
            "level": lambda _: drafting.lay_on(None),
            "dem-unit": self._dem_unit,
            "plan": lambda _: drafting.plan(),
            "cancel": lambda _: drafting.cancel(),
            "plan-gaps": lambda form: drafting.load(jobs.gaps, self._run_folder(form)),
            "connect": lambda form: self._connect(_number(form, "plan")),
            "fly-gaps": self._fly_gaps,
            "launch": self._launch,
            "command": self._command,
            "declare-down": lambda form: self._meant(form).station.declare_down(_number(form, "uav")),
            "read-alerts": self._read_alerts,
            "end": self._end,
        }

    def state(self, cursor: Cursor) -> dict[str, object]:
        return {"draft": self.drafting.state(), "run": self.operation and self.operation.state(cursor)}

    def past_runs(self) -> list[RunEntry]:
        operation = self.operation
        return self.runs.entries(but=operation.folder if operation and operation.stage != "closed" else None)

    def left_flying(self) -> list[int]:
        """The UAVs that would fly on if the station stopped now. A rehearsal's end with it."""
        return self.operation.airborne if self.operation and self.source and not self.source.rehearsal else []

    def upload_path(self, batch: str, name: str) -> Path:
        """Files that are dropped together share a folder, as the parts of a Shapefile must."""
        name = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name).strip(". ")
        if not name or len(name.encode(errors="replace")) > 250:
            raise InputError("that file's name cannot be used; rename it")
        folder = self._batch(batch)
        folder.mkdir(exist_ok=True)
        return folder / name

    def close(self) -> None:
        if self.operation:
            self.operation.end()
            self.operation.wait()
        self.drafting.close()
        shutil.rmtree(self._uploads, ignore_errors=True)

    def _batch(self, batch: object) -> Path:
        if not re.fullmatch(r"[0-9a-f]{8,32}", name := expect(batch, str, "the upload")):
            raise InputError("the upload is malformed; drop the file again")
        return self._uploads / name

    def _import(self, form: Form) -> None:
        files, role = sorted(self._batch(form.get("batch")).glob("*")), form.get("role")
        if not files:
            raise InputError("the upload is empty; drop the file again")
        if role == "terrain":
            self.drafting.lay_on(Dem(files[0]))
        elif role in (*KINDS, "plan") and form.get("order") in (None, "latlon", "lonlat"):
            crs = expect(form.get("crs", ""), str, "the CRS").strip() or None
            options = ReadOptions(crs, form.get("order"), form.get("repair") is True)
            self.drafting.load(jobs.read, files, role, options, self.drafting.draft.site)
        else:
            raise InputError("the upload is malformed; drop the file again")

    def _dem_unit(self, form: Form) -> None:
        dem, unit = self.drafting.draft.ground, form.get("unit")
        if not isinstance(dem, Dem) or unit not in (None, "m", "ft"):
            raise InputError("the unit of a DEM is m or ft, and needs a DEM")
        self.drafting.lay_on(Dem(dem.path, unit))

    def _run_folder(self, form: Form) -> Path:
        return self.runs.folder(expect(form.get("name"), str, "the run's name"))

    def _connect(self, plan_number: int | None = None) -> None:
        planned = self.drafting.current(plan_number).planned
        self._open(planned.unpack(), planned.picture, self.runs.new_folder(planned.draft.site.name))

    def _fly_gaps(self, form: Form) -> None:
        """A real run is resumed, so that it stays one photo set. A rehearsal never adds to any run."""
        folder = self._run_folder(form)
        if self.source and self.source.rehearsal:
            self.drafting.load(jobs.gaps, folder, then=self._connect)
            return
        run = load_run(folder)
        if run.autopilot != "vehicle":
            raise InputError("that run was a rehearsal, and real photos cannot be added to it")
        self._open(run.plan, picture(run.plan), folder)

    def _open(self, plan: Plan, drawn: bytes, folder: Path) -> None:
        if self.source is None:
            raise InputError("this station has no fleet: start it again with --fleet FLEET.toml")
        check_flyable(plan)
        with self._opening:
            if self.operation and self.operation.stage != "closed":
                raise InputError("a run is already open: finish or end it first")
            self.operation = Operation(plan, drawn, self.source, folder)

    def _meant(self, form: Form) -> Operation:
        """An order is for the run that its page was showing."""
        operation = self.operation
        if operation is None or operation.key != form.get("run"):
            raise InputError("that run is no longer open")
        return operation

    def _launch(self, form: Form) -> None:
        words = [expect(word, dict, "a sortie") for word in expect(form.get("sorties"), list, "the sorties")]
        self._meant(form).launch({_number(word, "uav"): _number(word, "sortie") for word in words})

    def _command(self, form: Form) -> None:
        verb = _VERBS.get(expect(form.get("verb"), str, "the command"))
        if verb is None:
            raise InputError(f"a command is one of {', '.join(_VERBS)}")
        self._meant(form).station.command(verb, None if form.get("uav") == "all" else _number(form, "uav"))

    def _read_alerts(self, form: Form) -> None:
        operation = self._meant(form)
        operation.alerts_read = max(operation.alerts_read, _number(form, "before"))

    def _end(self, form: Form) -> None:
        operation = self._meant(form)
        if airborne := operation.airborne:
            raise InputError(
                f"UAV {airborne[0]} is flying or about to: return it, land it or declare it down"
            )
        operation.end()


def _number(form: Form, name: str) -> int:
    return expect(form.get(name), int, name)
