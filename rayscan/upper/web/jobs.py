"""What the worker process does. Each job takes a `Progress` last.

The planner is imported late: the server only names these jobs, and need not load its compiler.
"""

import os
import pickle
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from rayscan.common.errors import InputError
from rayscan.common.text import read_text
from rayscan.upper.formats.area import ReadOptions, read_site
from rayscan.upper.formats.plan_file import read_plan
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.site import Site
from rayscan.upper.station.history import load_run
from rayscan.upper.web.details import details
from rayscan.upper.web.draft import Dem, Draft, draft_of, site_geojson
from rayscan.upper.web.picture import picture
from rayscan.upper.web.worker import Progress

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qmd", ".qix", ".sbn", ".sbx", ".xml")


@dataclass(frozen=True, slots=True)
class Planned:
    """The plan travels packed, as the server need not spend time on it until it is saved or flown."""

    packed: bytes
    picture: bytes
    draft: Draft  # that the plan tells of

    def unpack(self) -> Plan:
        return cast("Plan", pickle.loads(self.packed))


@dataclass(frozen=True, slots=True)
class Imported:
    site: Site
    notes: tuple[str, ...]


def plan(draft: Draft, progress: Progress) -> Planned:
    from rayscan.api import plan_survey, read_terrain

    settings, ground = draft.settings, draft.ground
    with _as_file(draft.site) as drawing:  # so that a drawing is checked, and merged, as any file is
        site = replace(read_site(drawing).site, name=draft.site.name)
    if isinstance(ground, Dem):
        with _by_name(ground.path.parent):
            ground = read_terrain(ground.path, site, settings, unit=ground.unit)
    return show(plan_survey(site, settings, terrain=ground, progress=progress), progress)


def show(shown: Plan, _: Progress) -> Planned:
    return Planned(pickle.dumps(shown), picture(shown), draft_of(shown))


def detail(planned: Planned, _: Progress) -> bytes:
    return details(planned.unpack())


def gaps(folder: Path, progress: Progress) -> Planned:
    from rayscan.api import subplan

    run = load_run(folder)
    return show(subplan(run.plan, run.missing), progress)


def read(
    files: Sequence[Path], role: str, options: ReadOptions, site: Site, progress: Progress
) -> Planned | Imported:
    """A plan, or `site` with a new area, more no-fly zones or a new boundary."""
    main = [path for path in files if path.suffix.lower() not in _SHAPEFILE_PARTS] or files[:1]
    if len(main) > 1 and role != "no_fly":
        raise InputError(f"{main[0].name} and {main[1].name} came together; drop one at a time, or a zip")
    with _by_name(main[0].parent):
        if role == "plan" or (role == "area" and _is_plan(main[0])):
            return show(read_plan(main[0]), progress)
        if role == "area":
            reading = read_site(main[0], options=options)
            return Imported(reading.site if site.area else _joined(reading.site, site), reading.notes)
        with _as_file(site) as drawing:
            no_fly, boundary = (main, None) if role == "no_fly" else ((), main[0])
            reading = read_site(drawing, no_fly=no_fly, boundary=boundary, options=options)
        notes = tuple(note for note in reading.notes if not note.startswith(f"{drawing.name}:"))
        walls = reading.site.boundary if boundary else site.boundary  # a boundary's file may hold zones too
        return Imported(replace(site, no_fly=reading.site.no_fly, boundary=walls), notes)


def _joined(read: Site, drawn: Site) -> Site:
    """What was drawn before there was an area is kept: losing a zone would be dangerous."""
    return replace(
        read,
        takeoff=drawn.takeoff or read.takeoff,
        no_fly=(*drawn.no_fly, *read.no_fly),
        boundary=drawn.boundary or read.boundary,
    )


def _is_plan(path: Path) -> bool:
    try:
        text = read_text(path)
    except InputError:
        return False
    return '"rayscan"' in text and '"sortie"' in text


@contextmanager
def _as_file(site: Site) -> Iterator[Path]:
    if not site.area:
        raise InputError("there is no area yet: draw one, or drop its file")
    with tempfile.TemporaryDirectory(prefix="rayscan-") as folder, _by_name(Path(folder)):
        path = Path(folder, "the drawing")
        path.write_text(site_geojson(site), encoding="ascii")
        yield path


@contextmanager
def _by_name(folder: Path) -> Iterator[None]:
    """A temporary folder's path means nothing to the operator."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error).replace(f"{folder}{os.sep}", "")) from error
