"""CSV, text lists of coordinates, and Mission Planner's .poly."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import shapely

from rayscan.common.errors import InputError
from rayscan.upper.formats.readers.angles import Coordinate, parse_coordinate
from rayscan.upper.formats.readers.cells import FAILED_FORMULA, Row, rows_of
from rayscan.upper.formats.readers.columns import Columns, find_columns, is_comment
from rayscan.upper.formats.readers.drawing import (
    UNLABELLED,
    Drawing,
    Feature,
    Form,
    Kind,
    Label,
    Order,
    Points,
    check_size,
    counted,
    label_of,
)
from rayscan.upper.formats.readers.geojson import features_of

_DECIMALS = re.compile(r"\d[.,]\d{4}\d|\d\.\d{4}|\d°")
_TOTAL = re.compile(r"(total|sum|summe|average|mean)\W*", re.IGNORECASE)
_OST_OR_OESTE = re.compile(r"\d[°'′″\"]{1,2} ?O\b")


@dataclass(frozen=True, slots=True)
class _Corner:
    row: Row
    point: tuple[float, float]
    label: Label


def read_table(text: str, order: Order | None = None) -> Drawing:
    """`order` is the format's own, for a file with no header."""
    if _OST_OR_OESTE.search(text):
        raise InputError(
            'has "O" for a hemisphere, which is east in some languages and west in others; write E or W'
        )
    rows = rows_of(text)
    columns = find_columns(rows)
    first_line = columns.header.line if columns.header else 0
    header_cells = columns.header.cells if columns.header else None
    rows = [
        row for row in rows if row.line > first_line and row.cells != header_cells and not is_comment(row)
    ]
    if len(columns.position) == 1:
        check_size(features=len(rows))
        return Drawing(tuple(feature for row in rows for feature in _wkt_features(row, columns)))
    if header_cells and rows and all(_is_split(row, len(header_cells)) for row in rows):
        raise InputError(
            "has decimal commas and commas between its columns; save it with semicolons between them"
        )
    notes: list[str] = []
    corners, lettered = _corners(rows, columns, notes)
    features = [
        Feature(Form.POINT, (np.array([corner.point]),), corner.label)
        for corner in corners
        if corner.label.kind is Kind.TAKEOFF
    ]
    for part in _parts([corner for corner in corners if corner.label.kind is not Kind.TAKEOFF], columns):
        label = part[0].label
        name = label.name if all(corner.label.name == label.name for corner in part) else ""
        rings = tuple(_rings(part, notes))
        features.append(Feature(Form.POLYGON, rings, Label(name, label.kind)))
    order = "lonlat" if lettered else columns.order or order
    return Drawing(tuple(features), None, order, tuple(notes), by_custom=columns.is_xy and not lettered)


def _is_split(row: Row, titles: int) -> bool:
    return len(row.cells) >= titles + 2 and not any(re.search(r"\d[.,]\d", cell) for cell in row.cells)


def _label(row: Row, columns: Columns) -> Label:
    if not columns.header:  # any word in the row may be its name
        words = (cell for cell in row.cells if cell[:1].isalpha() and not parse_coordinate(cell))
        return label_of({"name": name}) if (name := next(words, "")) else UNLABELLED
    name, kind = row[columns.titles.get("name")], row[columns.titles.get("kind")]
    return label_of({"name": name, "kind": kind}) if name or kind else UNLABELLED


def _wkt_features(row: Row, columns: Columns) -> Iterator[Feature]:
    if not (cell := columns.position[0].text(row)):
        return iter(())
    check_size(vertices=cell.count(","), nesting=cell.upper().count("GEOMETRYCOLLECTION"))
    try:
        geometry = shapely.from_wkt(cell, on_invalid="fix")
    except (shapely.errors.ShapelyError, NotImplementedError):
        geometry = None
    if geometry is None:
        raise InputError(f"line {row.line}: {cell[:40]!r} is not a WKT point, line or polygon; correct it")
    return features_of(geometry.__geo_interface__, _label(row, columns) if columns.header else UNLABELLED)


def _corners(rows: Sequence[Row], columns: Columns, notes: list[str]) -> tuple[list[_Corner], bool]:
    """Every row with a position, and whether hemisphere letters put longitude first in them.

    A row with half of a position is an error, since leaving it out would change the outline.
    """
    corners: list[_Corner] = []
    skipped = []
    lettered = set()
    for row in rows:
        cells = [axis.text(row) for axis in columns.position]
        first, second = map(parse_coordinate, cells)
        if _TOTAL.fullmatch(row[0]):
            skipped.append(row.line)
        elif first and second and (first.axis is None or first.axis != second.axis):
            if first.axis == "lat" or second.axis == "lon":
                first, second = second, first
            lettered.add(bool(first.axis or second.axis))
            corners.append(_Corner(row, (first.value, second.value), _label(row, columns)))
        elif not (_is_mistyped(row, first or second) or any(map(FAILED_FORMULA.fullmatch, cells))):
            skipped += [row.line] if corners else []
        else:
            as_written = sorted(columns.position, key=lambda axis: axis.columns)
            shown = ", ".join(repr(axis.text(row)[:30]) for axis in as_written)
            raise InputError(f"line {row.line}: {shown} is not a position; correct it")
    if len(lettered) > 1 and not columns.header:
        raise InputError(
            "gives the hemisphere of only some positions; add a header row that names lat and lon"
        )
    if skipped:
        notes.append(f"left out {counted(len(skipped), 'row')} with no position, from line {skipped[0]}")
    return corners, lettered == {True}


def _is_mistyped(row: Row, half: Coordinate | None) -> bool:
    """Titles and totals are words, whole numbers and dates. Anything with decimals was meant as a vertex."""
    if half:
        return half.value % 1 != 0 or abs(half.value) > 10_000
    return len(_DECIMALS.findall(" ".join(row.cells))) >= 2


def _parts(corners: list[_Corner], columns: Columns) -> list[list[_Corner]]:
    """A column tells parts apart when each of its values lasts for three rows or more."""

    def runs(telling: Sequence[int]) -> list[list[_Corner]]:
        groups = groupby(corners, lambda corner: (corner.label.kind, *(corner.row[each] for each in telling)))
        return [list(group) for _, group in groups]

    return runs([column for column in columns.parts if all(len(run) >= 3 for run in runs([column]))])


def _rings(part: list[_Corner], notes: list[str]) -> Iterator[Points]:
    """A ring ends where it comes back to its first vertex. A blank row only earns a note."""
    ring: list[_Corner] = []
    closed_at, distinct = None, 0
    for corner in part:
        if not ring and corner.point == closed_at:
            continue
        distinct += not ring or corner.point != ring[-1].point
        ring.append(corner)
        if distinct > 3 and corner.point == ring[0].point:
            yield _points(ring, notes)
            ring, closed_at, distinct = [], corner.point, 0
    if 0 < distinct < 3 and closed_at:
        raise InputError(
            f"line {ring[0].row.line}: comes after the outline has closed; remove it, or name it takeoff"
        )
    if ring:
        yield _points(ring, notes)


def _points(ring: list[_Corner], notes: list[str]) -> Points:
    breaks = [at for at, (a, b) in enumerate(pairwise(ring), 1) if b.row.line > a.row.line + 1]
    if breaks and min(np.diff([0, *breaks, len(ring)])) >= 3:
        notes.append(
            f"read on across the break before line {ring[breaks[0]].row.line} as one outline; "
            "to start another, repeat the first vertex or add a column named part"
        )
    return np.array([corner.point for corner in ring])
