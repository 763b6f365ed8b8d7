"""Which reader a file needs. Its content decides, so its name may be anything."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from rayscan.common.errors import InputError
from rayscan.common.text import decode, read_bytes
from rayscan.upper.formats.readers.drawing import (
    MAX_AREA_FILE_BYTES,
    MAX_MEMBERS,
    MAX_UNPACKED_BYTES,
    Drawing,
    check_size,
    kind_named,
)
from rayscan.upper.formats.readers.geojson import parse_json, read_geojson
from rayscan.upper.formats.readers.kml import read_kml
from rayscan.upper.formats.readers.qgc import read_qgc
from rayscan.upper.formats.readers.table import read_table

KNOWN = "GeoJSON, KML, KMZ, Shapefile, GeoPackage, CSV, .poly or .plan"

_ZIP, _SHAPEFILE, _SQLITE = (b"PK\3\4", b"PK\5\6"), b"\0\0\x27\x0a", b"SQLite format 3\0"
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_MAPS = (".kml", ".kmz", ".shp", ".gpkg", ".geojson", ".plan", ".poly", ".zip")
_LISTS = (".csv", ".tsv", ".txt", ".json")  # beside a map, these are its notes and tables
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)")

Sibling = Callable[[str], bytes | None]
"""The part of the same file that has this lower-case suffix."""


def read_drawings(path: Path, data: bytes) -> list[Drawing]:
    def sibling(suffix: str) -> bytes | None:
        spellings = (path.with_suffix(each) for each in (suffix, suffix.upper(), suffix.title()))
        return next((read_bytes(part, MAX_UNPACKED_BYTES) for part in spellings if part.is_file()), None)

    if path.suffix.lower() in _SHAPEFILE_PARTS:
        raise InputError(f"is one part of a Shapefile; give {path.stem}.shp, or a zip of all the parts")
    if data.startswith(_ZIP):
        return _Unpacking().read(data)
    return _read(path.suffix.lower(), data, sibling, packed=False)


def _read(suffix: str, data: bytes, sibling: Sibling, packed: bool) -> list[Drawing]:
    if data.startswith((_SHAPEFILE, _SQLITE)):
        from rayscan.upper.formats.readers import gis  # GDAL is slow to load

        if data.startswith(_SQLITE):
            return gis.read_geopackage({".gpkg": data, ".gpkg-wal": sibling(".gpkg-wal") or b""})
        parts = {each: part for each in _SHAPEFILE_PARTS if (part := sibling(each))}
        return gis.read_shapefile({".shp": data, **parts})
    declared = _XML_ENCODING.match(data[:200])
    try:
        text = decode(data, declared[1].decode() if declared else None)
    except InputError as error:
        raise InputError(f"is damaged, or in none of the formats that are read: {KNOWN}") from error
    start = text.lstrip()[:1]
    if not start:
        raise InputError("is empty; save it again")
    if start == "<":
        return [read_kml(text, packed=packed)]
    if start == "{" or suffix in (".json", ".geojson", ".plan"):
        check_size(vertices=text.count("],"))  # nearly exact, and long before the parser would know
        document = parse_json(text)
        is_qgc = isinstance(document, dict) and document.get("fileType") == "Plan"
        return [read_qgc(document) if is_qgc else read_geojson(document)]
    if text.startswith("QGC WPL"):
        raise InputError(
            "is a waypoint mission, and not an outline; save the survey's polygon as .poly or .plan"
        )
    is_poly = suffix == ".poly" or "mission planner" in text[:100].lower()
    return [read_table(text, "latlon" if is_poly else None)]


class _Unpacking:
    """A zip or KMZ, and the archives directly in it, within one allowance. Nothing is put on disk by name."""

    def __init__(self) -> None:
        self._bytes_left = MAX_UNPACKED_BYTES
        self._members_left = MAX_MEMBERS
        self._vertices = 0

    def read(self, data: bytes, *, inner: bool = False) -> list[Drawing]:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return [
                    drawing
                    for name in self._wanted(archive)
                    for drawing in self._member(archive, name, inner)
                ]
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
            raise InputError("is a damaged or incomplete archive; copy or export it again") from error

    def _wanted(self, archive: zipfile.ZipFile) -> list[str]:
        self._members_left -= len(archive.infolist())
        if self._members_left < 0:
            raise InputError(
                f"holds more than the limit of {MAX_MEMBERS:,} files; pack only those of the site"
            )
        names = sorted({name for name in archive.namelist() if not PurePosixPath(name).name.startswith("._")})
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise InputError("is a spreadsheet or a document; save its coordinates as CSV")
        for suffixes in (_MAPS, _LISTS):
            if wanted := [name for name in names if name.lower().endswith(suffixes)]:
                return wanted
        raise InputError(f"holds none of the formats that are read: {KNOWN}")

    def _member(self, archive: zipfile.ZipFile, name: str, inner: bool) -> list[Drawing]:
        path = PurePosixPath(name)

        def sibling(suffix: str) -> bytes | None:
            wanted = name.lower().removesuffix(path.suffix.lower()) + suffix
            return next(
                (self._unpack(archive, each) for each in archive.namelist() if each.lower() == wanted), None
            )

        try:
            data = self._unpack(archive, name)
            if not data.startswith(_ZIP):
                drawings = _read(path.suffix.lower(), data, sibling, packed=True)
                self._vertices += sum(drawing.vertices for drawing in drawings)
                check_size(vertices=self._vertices)
            elif inner:
                raise InputError("is nested deeper than the limit of one archive in another; unpack it")
            else:
                drawings = self.read(data, inner=True)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        return [drawing.within(kind_named(path.stem)) for drawing in drawings]

    def _unpack(self, archive: zipfile.ZipFile, name: str) -> bytes:
        member = archive.getinfo(name)
        self._bytes_left -= member.file_size
        if self._bytes_left < 0 or (
            member.file_size > MAX_AREA_FILE_BYTES and not name.lower().endswith(".dbf")
        ):
            raise InputError(
                f"unpacks to more than the limit of {MAX_AREA_FILE_BYTES >> 20} MB for a file, "
                f"or {MAX_UNPACKED_BYTES >> 20} MB in all; export only the site"
            )
        if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("has a password, or an unusual compression; unpack it first")
        with archive.open(member) as file:
            return file.read(member.file_size)  # never more than it declared
