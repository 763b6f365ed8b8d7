"""What a reader finds in a file, before its coordinates are understood."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from rayscan.common.errors import InputError
from rayscan.common.text import printable

MAX_AREA_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_MEMBERS = 10_000
MAX_NESTING = 64
MAX_VERTICES = 1_000_000
MAX_FEATURES = 50_000

WGS84 = "OGC:CRS84"

Order = Literal["latlon", "lonlat"]
Points = NDArray[np.float64]
"""One row for each vertex, and two columns."""


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """What settles an ambiguous file. A file that speaks for itself is read as it says."""

    crs: str | None = None  # --crs: of coordinates that come with none, such as "EPSG:32632"
    order: Order | None = None  # --order: "latlon" also means northing first
    repair: bool = False  # --repair: take all the ground inside an outline that crosses itself


class Kind(Enum):
    AREA = "area"
    NO_FLY = "no_fly"
    BOUNDARY = "boundary"
    TAKEOFF = "takeoff"
    SORTIE = "sortie"  # a route and its photos, in our own exports


class Form(Enum):
    POINT = "point"
    LINE = "line"
    POLYGON = "polygon"


@dataclass(frozen=True, slots=True)
class Label:
    """`kind` is None when the file does not say what a feature is for."""

    name: str = ""
    kind: Kind | None = None


UNLABELLED = Label()


@dataclass(frozen=True, slots=True, eq=False)
class Feature:
    """A polygon has a path for each ring; a point or a line has one path."""

    form: Form
    paths: tuple[Points, ...]
    label: Label = UNLABELLED


@dataclass(frozen=True, slots=True)
class Drawing:
    """Features that share a coordinate system."""

    features: tuple[Feature, ...]
    crs: str | None = None  # None when the file names none
    order: Order | None = "lonlat"  # None when the file does not say
    notes: tuple[str, ...] = ()
    by_custom: bool = False  # its order is that of X and Y, though many surveyors' X points north

    @property
    def vertices(self) -> int:
        return sum(len(path) for feature in self.features for path in feature.paths)

    def within(self, kind: Kind | None) -> "Drawing":
        """Features that say nothing of their own take the kind of their layer."""
        features = (
            replace(each, label=Label(each.label.name, each.label.kind or kind)) for each in self.features
        )
        return replace(self, features=tuple(features))


_NO_FLY = re.compile(r"\b(no ?fly|do not fly|no go|nfz|keep ?out|exclusion)(s| ?zones?| ?areas?)?\b")
_JOINED = re.compile(r"\b(and|with|without|minus|less|excluding|outside|around) (the |its )?$")
_TAKEOFF = re.compile(r"(take ?off|launch|home)( ?(point|position|site|pad))?")
_NOT_WORDS = re.compile(r"[\W\d_]+")


def kind_named(name: str) -> Kind | None:
    """The kind that a name such as "No-fly 2" or "Take-off" announces."""
    words = _NOT_WORDS.sub(" ", name.lower().replace("&", " and ")).strip()
    # "Field with no-fly zones" is no zone, but "No-fly around the mast" is one.
    if (found := _NO_FLY.search(words)) and not _JOINED.search(words[: found.start()]):
        return Kind.NO_FLY
    return Kind.TAKEOFF if _TAKEOFF.fullmatch(words) else None


def label_of(attributes: Mapping[str, Any], within: Kind | None = None) -> Label:
    """By the `kind` attribute, then by the name, then by the folder or layer that the feature is `within`."""
    fields = {
        key.strip().lower(): printable(str(value)[:200])
        for key, value in attributes.items()
        if isinstance(value, str | int)
    }
    name, kind = fields.get("name", ""), fields.get("kind", "").lower()
    stated = next((known for known in Kind if known.value == kind), None)
    return Label(name, stated or kind_named(kind) or kind_named(name) or within)


def points_of(positions: Any) -> Points:
    """The first two numbers of each position: heights are dropped."""
    check_size(vertices=len(positions))
    try:
        if any(isinstance(position, str) for position in positions):
            raise TypeError
        pairs = [(position[0], position[1]) for position in positions]
        points = np.array(pairs, dtype=np.float64).reshape(len(pairs), 2)
    except (TypeError, ValueError, LookupError, OverflowError) as error:
        raise InputError("has a vertex that is not a pair of numbers; export the file again") from error
    if not np.isfinite(points).all():
        raise InputError("has a vertex with a missing or infinite coordinate; correct or remove it")
    return points


def check_size(*, vertices: int = 0, features: int = 0, nesting: int = 0) -> None:
    if vertices > MAX_VERTICES:
        raise InputError(f"has more than the limit of {MAX_VERTICES:,} vertices; simplify it in a GIS")
    if features > MAX_FEATURES:
        raise InputError(
            f"has more than the limit of {MAX_FEATURES:,} features; export only those of the site"
        )
    if nesting > MAX_NESTING:
        raise InputError(f"is nested deeper than the limit of {MAX_NESTING} levels; export it again")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
