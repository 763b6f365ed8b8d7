"""A result's folder, which appears whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rayscan.common.errors import InputError


def require_unused(folder: Path) -> None:
    """A model can take hours to make, so none is ever replaced."""
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder}: is in use: delete it, or choose another -o")


@contextmanager
def drafting(folder: Path) -> Iterator[tuple[Path, Path]]:
    """A draft that becomes `folder` if all goes well, and a scratch folder on the same disk."""
    require_unused(folder)
    folder = folder.resolve()
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".rayscan-", dir=folder.parent))
        try:
            (draft := scratch / "draft").mkdir()
            yield draft, scratch
            if folder.exists():
                folder.rmdir()
            draft.rename(folder)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be used: {error.strerror}") from error
