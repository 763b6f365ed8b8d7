"""Splitting a list of coordinates into cells, whatever separates them."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

from rayscan.common.errors import InputError
from rayscan.upper.formats.readers.angles import parse_coordinate
from rayscan.upper.formats.readers.drawing import MAX_AREA_FILE_BYTES, MAX_VERTICES, check_size

WKT = re.compile(r"(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION) ?(Z|M|ZM)? ?\(", re.IGNORECASE)
FAILED_FORMULA = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|##+)")

_MAX_LINES = 2 * MAX_VERTICES
_SAMPLE_LINES = 200
_FILLED_LINE = re.compile(r"\w.*")
_WRAPPED = re.compile(r'\s*[(\["]([^()\[\]"]*)[)\]"],?\s*')
_STRAY = re.compile(r"\d[\s,;|]+-?\d")  # two numbers that the splitter left together
_LETTERED = re.compile(r"(?<=[\d\W][NS])[ ,]*(?=\d)|(?<=[\d\W][EW])[ ,]+(?=\d)")
_LETTER_FIRST = re.compile(r"(?<![ ,])[ ,]+(?=[NSEW] ?\d)")

_Splitter = Callable[[list[str]], Iterator[tuple[int, list[str]]]]


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]

    def __getitem__(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def rows_of(text: str) -> list[Row]:
    """The rows that are not blank. Brackets or quotes around a line, as in "(50.85, 8.67),", are dropped."""
    check_size(vertices=sum(1 for _ in islice(_FILLED_LINE.finditer(text), MAX_VERTICES + 1)))
    csv.field_size_limit(MAX_AREA_FILE_BYTES)  # a WKT cell holds a whole polygon
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"has more than the limit of {_MAX_LINES:,} lines; keep only those of the outline")
    lines = [match[1] if (match := _WRAPPED.fullmatch(line)) else line for line in text.split("\n")]
    sample = [line for line in lines if line.strip()][:_SAMPLE_LINES]
    split = max(_SPLITTERS, key=lambda splitter: _fit(splitter, sample))
    if not _fit(split, sample)[0]:  # both coordinates may be in one cell, as a web map gives them
        split = partial(_patterned, re.compile(r'"?[,;\t] *"?|"'))
    rows = []
    try:
        for line, cells in split(lines):
            if any(cells := [cell.strip() for cell in cells]):
                rows.append(Row(line, cells))
    except csv.Error as error:
        raise InputError(f"cannot be read as CSV: {error}") from error
    return rows


def _delimited(delimiter: str, lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first = 1
    for cells in reader:
        joined = lines[first - 1 : reader.line_num] if reader.line_num > first else ()
        if sum(_numbers(line.split(delimiter)) >= 2 for line in joined) > 1 and not WKT.search(
            "".join(cells)
        ):
            raise csv.Error(f"the quotation mark on line {first} is not closed")
        yield first, cells
        first = reader.line_num + 1


def _patterned(pattern: re.Pattern[str], lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """In "# lat lon", the sign is not a column."""
    return (
        (number, pattern.split(re.sub(r"^(#|//)\s+", r"\1", line.strip())))
        for number, line in enumerate(lines, 1)
    )


_SPLITTERS: tuple[_Splitter, ...] = (
    *(partial(_delimited, delimiter) for delimiter in "\t;|,"),
    *(partial(_patterned, pattern) for pattern in (_LETTERED, _LETTER_FIRST)),
    partial(_patterned, re.compile(r",?\s+")),
)


def _numbers(cells: list[str]) -> int:
    return sum(parse_coordinate(cell.strip()) is not None for cell in cells[:100])


def _fit(splitter: _Splitter, sample: list[str]) -> tuple[int, int, int]:
    """Most rows with a position, then most that name both axes, then fewest cells that hold stray digits."""
    positions = lettered = strays = 0
    for line in sample:
        for _, cells in splitter([line]):
            cells = [cell.strip() for cell in cells[:100]]
            numbers = [parse_coordinate(cell) for cell in cells]
            if any(WKT.match(c) and c.endswith(")") and c.count("(") == c.count(")") for c in cells):
                positions += 2
            elif sum(number is not None for number in numbers) >= 2:
                positions += 1
                lettered += {"lat", "lon"} <= {number.axis for number in numbers if number}
                strays += sum(not n and bool(_STRAY.search(c)) for c, n in zip(cells, numbers, strict=True))
    return positions, lettered, -strays
