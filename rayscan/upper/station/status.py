"""The status file: the latest snapshot, for scripts that watch a run."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from rayscan.upper.station.snapshot import Snapshot

FORMAT = 1
STATUS_FILE = "status.json"


def write_status(folder: Path, snapshot: Snapshot | None) -> None:
    """Replace it, or with None remove it. It is only a view, so it is not synced and failing is harmless."""
    path, draft = folder / STATUS_FILE, folder / f".{STATUS_FILE}"
    with suppress(OSError):
        if snapshot is None:
            path.unlink(missing_ok=True)
        else:
            draft.write_text(json.dumps({"format": FORMAT, **asdict(snapshot)}))
            draft.replace(path)
