"""The base map: an MBTiles file that the server reads, or an online source that the browser asks itself."""

import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from rayscan.common.errors import InputError

_IMAGES = {b"\x89PNG": "image/png", b"\xff\xd8": "image/jpeg", b"RIFF": "image/webp"}
_ADDRESS = re.compile(r"(https?://([\w.-]+(?::\d+)?))/\S*", re.ASCII)
_MOST_ZOOM = 30


@dataclass(frozen=True, slots=True)
class BaseMap:
    name: str
    url: str  # with {z}, {x} and {y}
    origin: str = ""  # of an online source
    credit: str = ""
    zooms: tuple[int, int] = (0, 19)
    bounds: tuple[float, ...] = ()  # west, south, east, north


STREETS = BaseMap(
    "OpenStreetMap (online)",
    "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    "https://tile.openstreetmap.org",
    "© OpenStreetMap contributors",
)


def online_map(url: str) -> BaseMap:
    address = _ADDRESS.fullmatch(url)
    if not address or set(re.findall(r"\{(.*?)\}", url)) not in ({"z", "x", "y"}, {"z", "x", "-y"}):
        raise InputError("--tiles needs an address with {z}, {x} and {y} in its path, and no other braces")
    return BaseMap(f"{address[2]} (online)", url, address[1], address[2])


class MbTiles:
    """Raster tiles, by MBTiles 1.3."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if not path.is_file():
            raise InputError(f"{path}: is not a file; --tiles takes an MBTiles file or an http(s) address")
        metadata = {str(name): str(value) for name, value in self._query("SELECT name, value FROM metadata")}
        sample = self._query("SELECT tile_data FROM tiles LIMIT 1")
        if not sample or not _media_type(sample[0][0]):
            raise InputError(
                f"{path}: holds no PNG, JPEG or WebP tiles; export a raster map, not a vector one"
            )
        ((least, most),) = self._query(
            "SELECT (SELECT min(zoom_level) FROM tiles), (SELECT max(zoom_level) FROM tiles)"
        )
        credit = re.sub(r"<[^>]*>", "", metadata.get("attribution", "")).replace("&copy;", "©")
        bounds = _bounds(metadata.get("bounds", ""))
        self.map = BaseMap(path.name, "tiles/{z}/{x}/{y}", "", credit, (least, most), bounds)

    def tile(self, zoom: int, x: int, y: int) -> tuple[bytes, str] | None:
        """The image and its media type. The file counts its rows from the south."""
        if zoom > _MOST_ZOOM or max(x, y) >> zoom:
            return None
        rows = self._query(
            "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?",
            (zoom, x, (1 << zoom) - 1 - y),
        )
        return (rows[0][0], media) if rows and (media := _media_type(rows[0][0])) else None

    def _query(self, query: str, values: tuple[int, ...] = ()) -> list[sqlite3.Row]:
        try:
            address = f"{self._path.resolve().as_uri()}?mode=ro&immutable=1"
            with closing(sqlite3.connect(address, uri=True)) as database:
                return database.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise InputError(f"{self._path}: is not an MBTiles file ({error}); export it again") from error


def _media_type(data: object) -> str | None:
    return next((t for mark, t in _IMAGES.items() if isinstance(data, bytes) and data.startswith(mark)), None)


def _bounds(text: str) -> tuple[float, ...]:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        return ()
    return (west, south, east, north) if -90 <= south < north <= 90 and -360 <= west < east <= 360 else ()
