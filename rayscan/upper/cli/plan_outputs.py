"""Finding out before a long run that its files can be written, and that they replace nothing it reads."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from rayscan.common.errors import InputError

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    for index, path in enumerate(outputs):
        try:
            if any(_same(path, other) for other in outputs[:index]):
                raise InputError(f"{path}: is named for both the plan and the figure; choose another name")
            if any(_same(path, source) or _same_shapefile(path, source) for source in inputs):
                raise InputError(f"{path}: is an input, and would be overwritten; choose another name")
            _check_writable(path)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def _same(path: Path, other: Path) -> bool:
    try:
        return path.samefile(other)
    except OSError:
        return os.path.realpath(path) == os.path.realpath(other)


def _same_shapefile(path: Path, source: Path) -> bool:
    both = path.suffix.lower() in _SHAPEFILE and source.suffix.lower() in _SHAPEFILE
    return both and _same(path.with_suffix(source.suffix), source)


def _check_writable(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is {'a folder' if path.is_dir() else 'not an ordinary file'}; name a file")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path}: is read-only; choose another name")
    folder = next(each for each in path.absolute().parents if each.exists())  # the others will be made
    tempfile.TemporaryFile(dir=folder).close()
