"""A plan as files for other programs, one for each sortie."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rayscan.common.errors import InputError
from rayscan.common.files import write_whole
from rayscan.common.sortie import Sortie
from rayscan.upper.formats.export import notes
from rayscan.upper.formats.export.kml import kml_text
from rayscan.upper.formats.export.points import points_text
from rayscan.upper.formats.export.stations import qgc_text, wpl_text
from rayscan.upper.planning.plan import Plan

__all__ = ["FORMATS", "export_plan", "pilot_notes"]


@dataclass(frozen=True, slots=True)
class _Format:
    suffix: str
    text: Callable[[Plan, Sortie], str]
    notes: Callable[[Plan], list[str]]


_FORMATS = {
    "qgc": _Format(".plan", qgc_text, notes.for_qgc),
    "wpl": _Format(".waypoints", wpl_text, notes.for_wpl),
    "kml": _Format(".kml", kml_text, notes.for_kml),
    "csv": _Format(".csv", points_text, notes.for_csv),
}
FORMATS = tuple(_FORMATS)


def export_plan(plan: Plan, form: str, folder: Path) -> list[Path]:
    """Write `uav-N-sortie-M` for each sortie, and return the paths in the plan's order."""
    chosen = _named(form)
    texts = {
        folder / f"uav-{sortie.uav}-sortie-{sortie.number}{chosen.suffix}": chosen.text(plan, sortie)
        for sortie in plan.sorties
    }
    # A mission left over from another plan is not separated from these, and looks just like them.
    if stale := sorted(set(folder.glob(f"uav-*-sortie-*{chosen.suffix}")) - texts.keys()):
        raise InputError(f"{stale[0]}: is not a sortie of this plan; remove it, or export to another folder")
    for path, text in texts.items():
        write_whole(path, text)
    return list(texts)


def pilot_notes(plan: Plan, form: str) -> list[str]:
    """What the pilot must know before using the exported files."""
    return _named(form).notes(plan)


def _named(form: str) -> _Format:
    if chosen := _FORMATS.get(form.strip().lower()):
        return chosen
    raise InputError(f"--format {form!r} is unknown; choose from {', '.join(FORMATS)}")
