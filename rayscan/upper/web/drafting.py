"""The Plan view's state. The server keeps it, so that a reload loses nothing and two tabs agree."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from rayscan.common.errors import InputError
from rayscan.upper.planning.site import Site
from rayscan.upper.web import jobs
from rayscan.upper.web.draft import Dem, Draft, describe
from rayscan.upper.web.worker import CancelledError, Worker

T = TypeVar("T")


@dataclass(slots=True)
class _Job:
    label: str
    stage: str = ""
    share: float | None = None
    cancel: threading.Event = field(default_factory=threading.Event)


@dataclass(frozen=True, slots=True)
class Shown:
    """The plan on the map. Its details take longer, and follow it."""

    number: int
    planned: jobs.Planned
    draft: Draft  # from which it was made
    details: bytes | None = None


class Drafting:
    """Any thread may call it. A new job cancels the one under way."""

    def __init__(self, draft: Draft | None = None) -> None:
        self._lock = threading.RLock()
        self._worker = Worker(warm="rayscan.api")
        self._job: _Job | None = None
        self._problem = ""
        self._notes: tuple[str, ...] = ()
        self._site_number = self._arrivals = self._plans = 0
        self.shown: Shown | None = None
        self.draft = Draft()
        self._set(draft or Draft())

    def state(self) -> dict[str, object]:
        with self._lock:
            job, shown = self._job, self.shown
            return {
                **self._description,
                "site": self._site_number,
                "arrivals": self._arrivals,  # sites that came from a file: the map goes to each
                "notes": self._notes,
                "job": job and {"label": job.label, "stage": job.stage, "share": job.share},
                "failure": self._problem,
                "plan": shown and shown.number,
                "details": bool(shown and shown.details),
                "outdated": bool(shown and self._outdated),
            }

    def current(self, number: int | None = None) -> Shown:
        """The plan, provided that it is the one that the operator is looking at."""
        with self._lock:
            if not self.shown:
                raise InputError("there is no plan yet: plan or open one first")
            if self._outdated:
                raise InputError("the site or the settings have changed: plan again")
            if number not in (None, self.shown.number):
                raise InputError("the plan has just been changed in another tab: look at it first")
            return self.shown

    def draw(self, site: Site) -> int:
        with self._lock:
            self._notes = self._notes if site.area else ()
            self._set(replace(self.draft, site=site))
            if not site.area:
                self.shown = None
            return self._site_number

    def choose(self, changes: Mapping[str, Any]) -> None:
        with self._lock:
            self._set(self.draft.choosing(changes))

    def lay_on(self, dem: Dem | None) -> None:
        with self._lock:
            self._set(replace(self.draft, ground=dem))

    def plan(self) -> None:
        draft = self.draft

        def work(job: _Job) -> None:
            planned = self._call(job, jobs.plan, draft)
            with self._lock:
                made_from = replace(draft, site=replace(draft.site, takeoff=planned.draft.site.takeoff))
                if (
                    self.draft == draft and not job.cancel.is_set()
                ):  # the planner may have proposed a take-off
                    self._set(made_from)
                self._show(job, planned, made_from)
            self._detail(job, planned)

        self._start("Planning", work)

    def load(
        self,
        function: Callable[..., jobs.Planned | jobs.Imported],
        *arguments: object,
        then: Callable[[], None] = lambda: None,
    ) -> None:
        """Take the site, or the whole plan, that one of `jobs` gives. `then` follows a plan."""

        def work(job: _Job) -> None:
            loaded = self._call(job, function, *arguments)
            with self._lock:
                if job.cancel.is_set():
                    return
                self._arrivals += 1
                if isinstance(loaded, jobs.Imported):
                    self.shown = self.shown if loaded.site.area == self.draft.site.area else None
                    self._notes = loaded.notes
                    self._set(replace(self.draft, site=loaded.site))
                    return
                self._notes = ()
                self._set(loaded.draft)
                self._show(job, loaded, self.draft)
            then()
            self._detail(job, loaded)

        self._start("Reading", work)

    def cancel(self) -> None:
        with self._lock:
            if self._job:
                self._job.cancel.set()
            self._job, self._problem = None, ""

    def close(self) -> None:
        self.cancel()
        self._worker.close()

    def _set(self, draft: Draft) -> None:
        self._site_number += draft.site != self.draft.site
        self.draft, self._description, self._problem = draft, describe(draft), ""
        self._outdated = self.shown is not None and self.shown.draft != draft

    def _start(self, label: str, work: Callable[[_Job], None]) -> None:
        job = _Job(label)

        def run() -> None:
            problem = ""
            try:
                work(job)
            except (InputError, CancelledError) as error:
                problem = str(error)
            finally:
                with self._lock:
                    if self._job is job:
                        self._job, self._problem = None, problem

        with self._lock:
            self.cancel()
            self._job = job
        threading.Thread(target=run, name="drafting", daemon=True).start()

    def _call(self, job: _Job, function: Callable[..., T], *arguments: object) -> T:
        def progress(stage: str, share: float) -> None:
            job.stage, job.share = stage, share

        return self._worker.call(function, *arguments, progress=progress, cancel=job.cancel)

    def _show(self, job: _Job, planned: jobs.Planned, made_from: Draft) -> None:
        if job.cancel.is_set():
            raise CancelledError
        self._plans += 1
        self.shown = Shown(self._plans, planned, made_from)
        self._outdated = made_from != self.draft

    def _detail(self, job: _Job, planned: jobs.Planned) -> None:
        job.label, job.stage, job.share = "Working out coverage", "", None
        details = self._call(job, jobs.detail, planned)
        with self._lock:
            if self.shown and self.shown.planned is planned:
                self.shown = replace(self.shown, details=details)
