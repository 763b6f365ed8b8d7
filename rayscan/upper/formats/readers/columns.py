"""Which columns of a list hold the position: by the header, or else by their values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import filterfalse, pairwise, takewhile

from rayscan.common.errors import InputError
from rayscan.upper.formats.readers.angles import parse_coordinate
from rayscan.upper.formats.readers.cells import FAILED_FORMULA, WKT, Row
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
_PART_TITLE = re.compile(r"\b(part|ring|polygon|shape|zone|area|field|block|parcel|name|f?id)\b")
_ABOUT_AN_AXIS = re.compile(r"\b(err|error|std|sd|sigma|rms|accuracy|ref|dir|hemisphere)\b")
_SUBDIVISIONS = (r"((lat|lon)\w* )?(m|mins?|minutes?)", r"((lat|lon)\w* )?(s|secs?|seconds?)")
_NEGATIVE_TITLE = re.compile(r"(?<!\b[nem]) (s|w|south|west)$")  # "Longitude (W)", but not "Lat N/S"
_HEMISPHERES = (("n", "s", "north", "south"), ("e", "w", "east", "west"))


@dataclass(frozen=True, slots=True)
class Axis:
    """Where one coordinate is written."""

    columns: tuple[int, ...]  # one, unless minutes and seconds have their own
    hemisphere: int | None = None  # the column of its letter
    letter: str = ""  # from its title

    def text(self, row: Row) -> str:
        number = " ".join(row[column] for column in self.columns)
        letter = (row[self.hemisphere] or self.letter)[:1].upper()
        return f"{number} {letter}" if letter and not number[-1:].isalpha() else number


@dataclass(frozen=True, slots=True)
class Columns:
    """`position` has one axis when that holds WKT."""

    position: tuple[Axis, ...]
    order: Order | None = None
    header: Row | None = None
    titles: dict[str, int] = field(default_factory=dict)

    @property
    def is_xy(self) -> bool:
        title = _words(self.header[self.position[0].columns[0]]) if self.header else ""
        return bool(re.search(rf"\b({_AXES[2][1]})\b", title))

    @property
    def parts(self) -> list[int]:
        """The columns that might tell one polygon's rows from the next one's."""
        return [column for title, column in self.titles.items() if _PART_TITLE.search(title)]


def find_columns(rows: Sequence[Row]) -> Columns:
    sample = [row for row in rows[:_SAMPLE_ROWS] if not is_comment(row)]
    for before, row in zip([None, *sample], sample, strict=False):
        for column, cell in enumerate(row.cells):
            if WKT.match(cell):
                return Columns((Axis((column,)),), "lonlat", before, _titles(before))
    preamble = takewhile(lambda row: is_comment(row) or not _has_position(row), rows[:_SAMPLE_ROWS])
    letters = _letter_columns(sample)
    for row in reversed(list(preamble)):  # the header is nearer to the data than the title is
        if position := _titled(_titles(row)):
            east, north = map(_axis, (row, row), position, letters[::-1] if letters else (None, None))
            return Columns((east, north), "lonlat", row, _titles(row))
    if letters and abs(letters[0] - letters[1]) == 2:
        step = -1 if min(letters) and parse_coordinate(sample[-1][min(letters) - 1]) else 1
        return Columns(tuple(Axis((column + step,), column) for column in letters))
    first, second = _by_values(sample)
    if letters:
        raise InputError("has hemispheres apart from their numbers; add a header row that names lat and lon")
    return Columns((Axis((first,)), Axis((second,))))


def is_comment(row: Row) -> bool:
    """A row such as "#1,50.85,8.67" is a numbered vertex, and one with "#N/A" a broken one."""
    return bool(re.match(r"#(?!\d+$)|//", row[0])) and not FAILED_FORMULA.fullmatch(row[0])


def _letter_columns(rows: Sequence[Row]) -> tuple[int, int] | None:
    """The columns that say only north or south, and only east or west."""
    data = [row for row in rows if sum(bool(parse_coordinate(cell)) for cell in row.cells[:100]) >= 2]
    widest = min(max((len(row.cells) for row in data), default=0), 100)
    north, east = (
        [at for at in range(widest) if sum(row[at].lower() in words for row in data) > len(data) / 2]
        for words in _HEMISPHERES
    )
    return (north[0], east[0]) if north and east else None


def _axis(header: Row, column: int, hemisphere: int | None) -> Axis:
    columns = [column]
    for title in _SUBDIVISIONS:
        if not re.fullmatch(title, _words(header[columns[-1] + 1])):
            break
        columns.append(columns[-1] + 1)
    negative = _NEGATIVE_TITLE.search(_words(header[column]))
    return Axis(tuple(columns), hemisphere, negative[1] if negative else "")


def _has_position(row: Row) -> bool:
    """Whole numbers are not enough: a title may hold a date."""
    numbers = filter(None, map(parse_coordinate, row.cells[:100]))
    return sum(number.value % 1 != 0 or abs(number.value) > 10_000 for number in numbers) >= 2


def _titles(header: Row | None) -> dict[str, int]:
    titles = [_words(cell) for cell in header.cells[:1000]] if header else []
    return {title: titles.index(title) for title in titles}


def _words(title: str) -> str:
    """In lower case, so that "Lat_DD (°)", "GPSLatitude" and "PointX" give theirs away."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", title[:100])
    return " ".join(re.findall(r"[^\W\d_]+", spaced.lower()))


def _titled(titles: dict[str, int]) -> tuple[int, int] | None:
    """The east and north columns. A bare title beats one with more words: "lat" before "base lat"."""
    by_length = sorted(filterfalse(_ABOUT_AN_AXIS.search, titles), key=lambda title: len(title.split()))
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
