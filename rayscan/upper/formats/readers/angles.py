"""One coordinate as people type it: 50.8545, 50,8545, 50°51'16.2"N, N50 51.27 or 5 634 123,45."""

import re
from dataclasses import dataclass
from typing import Literal

Axis = Literal["lat", "lon"]

_PLAIN = re.compile(r"[+-]?(\d{1,12}([.,]\d*)?|\.\d+)([eE][+-]?\d{1,2})?")
_GROUPED = re.compile(r"([+-]?\d{1,3}([ ,.'’])\d{3}(?:\2\d{3}){0,2})(?:(?!\2)[.,](\d+))?")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_DEGREE = "°º˚¡øĄ*dD:"  # the last three signs before the asterisk are ° in other code pages
_MINUTE = "'′’‘´`mM:"
_SEXAGESIMAL = re.compile(
    rf"([NSEWnsew]?) ?([+-]?){_PART}"
    rf"(?:(?: ?(?:[{_DEGREE}]|deg) ?|[ -]){_PART}(?:(?: ?[{_MINUTE}] ?|[ -]){_PART})?)?"
    rf"(?: ?(?:[{_DEGREE}{_MINUTE}\"″”“]{{1,2}}|deg))? ?([NSEWnsew]?)"
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TYPOGRAPHY = str.maketrans("−–\xa0\u202f\u2009", "--   ") | _FULL_WIDTH


@dataclass(frozen=True, slots=True)
class Coordinate:
    value: float
    axis: Axis | None = None  # as its hemisphere letter shows


def parse_coordinate(cell: str) -> Coordinate | None:
    """None when the cell is not one coordinate."""
    if _PLAIN.fullmatch(cell):
        return Coordinate(float(cell.replace(",", ".")))
    if len(cell) > 60:
        return None
    # A leading apostrophe is a spreadsheet's mark for text.
    cell = " ".join(cell.translate(_TYPOGRAPHY).lstrip("'").split())
    number = cell.removesuffix("m").rstrip()
    if _PLAIN.fullmatch(number):
        return Coordinate(float(number.replace(",", ".")))
    if grouped := _GROUPED.fullmatch(number):
        return Coordinate(float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"))
    return _sexagesimal(cell)


def _sexagesimal(cell: str) -> Coordinate | None:
    if not (match := _SEXAGESIMAL.fullmatch(cell)):
        return None
    before, sign, *texts, after = match.groups()
    if before and after == "s":  # as in N50d51m16s
        after = ""
    texts = [text.replace(",", ".") for text in texts if text]
    parts = [float(text) for text in texts]
    letter = (before + after).upper()
    if len(letter) > 1 or any("." in text for text in texts[:-1]) or any(part > 60 for part in parts[1:]):
        return None
    if after == "s" and "m" in cell:  # seconds, and not south
        letter = ""
    if sign == "-" and letter in ("N", "E"):
        return None
    value = sum(part / 60**place for place, part in enumerate(parts))
    axis: Axis | None = None if not letter else "lat" if letter in "NS" else "lon"
    return Coordinate(-value if sign == "-" or letter in ("S", "W") else value, axis)
