"""Which columns of a list hold the position: by the header, or else by their values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from rayscan.common.errors import InputError
from rayscan.upper.formats.readers.angles import parse_coordinate
from rayscan.upper.formats.readers.cells import WKT, Row
from rayscan.upper.formats.readers.drawing import Order

_SAMPLE_ROWS = 200
_AXES = (  # north, then east; a file with several pairs is read by the first
    (
        "lat|latitude|latitud|latitudine|breite|breitengrad",
        "lon|long|lng|longitude|longitud|longitudine|länge|laenge|längengrad",
    ),
    ("northing|north|hochwert", "easting|east|rechtswert"),
    ("y|ycoord", "x|xcoord"),
    ("n", "e"),
)
_PART_TITLES = (
    "part",
    "ring",
    "polygon",
    "shape",
    "zone",
    "area",
    "field",
    "block",
    "parcel",
    "name",
    "id",
    "fid",
)


@dataclass(frozen=True, slots=True)
class Columns:
    """`position` has one column when that holds WKT."""

    position: tuple[int, ...]
    order: Order | None = None
    header: Row | None = None
    titles: dict[str, int] = field(default_factory=dict)

    @property
    def parts(self) -> list[int]:
        """The columns that might tell one polygon's rows from the next one's."""
        return [column for title, column in self.titles.items() if set(title.split()) & set(_PART_TITLES)]


def find_columns(rows: Sequence[Row]) -> Columns:
    sample = [row for row in rows[:_SAMPLE_ROWS] if not is_comment(row)]
    for before, row in zip([None, *sample], sample, strict=False):
        for column, cell in enumerate(row.cells):
            if WKT.match(cell):
                return Columns((column,), "lonlat", before, _titles(before))
    preamble = takewhile(lambda row: is_comment(row) or not _has_position(row), rows[:_SAMPLE_ROWS])
    for row in reversed(list(preamble)):  # the header is nearer to the data than the title is
        if position := _titled(_titles(row)):
            return Columns(position, "lonlat", row, _titles(row))
    return Columns(_by_values(sample))


def is_comment(row: Row) -> bool:
    """A row such as "#1,50.85,8.67" is a numbered vertex."""
    return bool(re.match(r"#(?!\d+$)|//", row[0]))


def _has_position(row: Row) -> bool:
    """Whole numbers are not enough: a title may hold a date."""
    numbers = filter(None, map(parse_coordinate, row.cells[:100]))
    return sum(number.value % 1 != 0 or abs(number.value) > 10_000 for number in numbers) >= 2


def _titles(header: Row | None) -> dict[str, int]:
    """Each title as lower-case words, so that "Lat_DD (°)" and "PointX" give theirs away."""
    cells = header.cells if header else []
    spaced = (re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell[:100]).lower() for cell in cells)
    titles = [" ".join(re.findall(r"[^\W\d_]+", title)) for title in spaced]
    return {title: titles.index(title) for title in titles[:1000]}


def _titled(titles: dict[str, int]) -> tuple[int, int] | None:
    """The east and north columns. A bare title beats one with more words: "lat" before "lat error"."""
    by_length = sorted(titles, key=lambda title: len(title.split()))
    for patterns in _AXES:
        north, east = (
            next((titles[title] for title in by_length if re.search(rf"\b({pattern})\b", title)), None)
            for pattern in patterns
        )
        if north is not None and east is not None and north != east:
            return east, north
    return None


def _by_values(rows: Sequence[Row]) -> tuple[int, int]:
    """The only two neighbouring columns that look like positions, and not like ids or heights."""
    parsed = [
        {at: number for at, cell in enumerate(row.cells[:100]) if (number := parse_coordinate(cell))}
        for row in rows
    ]
    parsed = [numbers for numbers in parsed if len(numbers) >= 2]
    if not parsed:
        raise InputError(
            "has no polygon and no list of coordinates; give one vertex on each line, as LAT,LON"
        )
    filled = Counter(column for numbers in parsed for column in numbers)
    values = {
        column: [numbers[column].value for numbers in parsed if column in numbers]
        for column in sorted(filled)
        if filled[column] > len(parsed) / 2
    }
    pairs = [(a, b) for a, b in pairwise(values) if b == a + 1]
    if len(pairs) > 1:
        pairs = [(a, b) for a, b in pairs if _is_position(values[a], values[b])]
    if len(pairs) != 1:
        raise InputError(
            "does not show which columns hold the position; add a header row that names lat and lon"
        )
    return pairs[0]


def _is_position(first: list[float], second: list[float]) -> bool:
    """Degrees that vary by a fraction, or metres in the thousands."""
    if min(map(abs, first + second)) > 10_000:
        return True
    return all(
        0 < max(abs((value - column[0] + 180) % 360 - 180) for value in column) < 0.5
        and abs(column[0]) <= 360
        for column in (first, second)
    )
