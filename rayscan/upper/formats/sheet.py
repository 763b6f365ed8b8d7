"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence

from rayscan.common.text import printable


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()


def text_cell(name: str) -> str:
    """A name that a spreadsheet will not run as a formula, even one that splits rows at semicolons."""
    name = printable(name).replace(";", ",")
    return "'" + name if name.startswith(("=", "+", "-", "@")) else name
