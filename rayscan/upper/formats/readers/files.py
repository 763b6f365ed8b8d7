"""Which reader a file needs. Its content decides, so its name may be anything."""

from pathlib import Path

from rayscan.common.text import decode
from rayscan.upper.formats.readers.drawing import Drawing
from rayscan.upper.formats.readers.geojson import parse_json, read_geojson


def read_drawings(path: Path, data: bytes) -> list[Drawing]:
    return [read_geojson(parse_json(decode(data)))]
