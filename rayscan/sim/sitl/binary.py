"""Where the SITL binary is, which version it is, and how to get the official one."""

import http.client
import os
import platform
import re
import shutil
import sys
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path

from rayscan.common.errors import InputError
from rayscan.common.files import write_whole

OFFICIAL_URL = "https://firmware.ardupilot.org/Copter/stable-4.6.3/SITL_x86_64_linux_gnu/arducopter"

_VERSION = re.compile(rb"ArduCopter V(\d+\.\d+\.\d+[-\w]*)")
_ELF_MACHINES = {"x86_64": 62, "aarch64": 183}
_LARGEST_BYTES = 200 << 20
_SILENCE_S = 30


def find_sitl(explicit: Path | None = None) -> Path | None:
    """The binary that `--sitl` names, else RAYSCAN_SITL, else one on PATH, else the downloaded copy."""
    if explicit is not None:
        return _runnable(explicit, "--sitl")
    if named := os.environ.get("RAYSCAN_SITL"):
        return _runnable(Path(named), "RAYSCAN_SITL")
    found = shutil.which("arducopter") or shutil.which(_downloaded_copy())
    return Path(found).absolute() if found else None


def sitl_version(binary: Path) -> str | None:
    """The version that the binary announces, such as `4.6.2`. None for a script that wraps one."""
    try:
        return _version_in(binary.read_bytes())
    except OSError:
        return None


def download_sitl(url: str = OFFICIAL_URL, progress: Callable[[int, int | None], None] | None = None) -> Path:
    """Put the binary where `find_sitl` looks last. `progress` gets the bytes so far, and any total."""
    if sys.platform != "linux" or (url == OFFICIAL_URL and platform.machine() != "x86_64"):
        raise InputError("the SITL download is for Linux on x86-64: build SITL and name it with --sitl")
    program = _fetch(url, progress or (lambda done, total: None))
    machine = int.from_bytes(program[18:20], "little")
    if not program.startswith(b"\x7fELF") or machine != _ELF_MACHINES.get(platform.machine(), machine):
        raise InputError(f"{url}: not a program for Linux on {platform.machine()}: check the address")
    if _version_in(program) is None:
        raise InputError(f"{url}: a program, but not ArduCopter: check the address")
    path = _downloaded_copy()
    write_whole(path, program)
    path.chmod(0o755)
    return path


def _fetch(url: str, progress: Callable[[int, int | None], None]) -> bytes:
    if not url.lower().startswith(("https://", "http://")):
        raise InputError(f"{url}: not a web address: give one that starts with https://")
    body = bytearray()
    try:
        with urllib.request.urlopen(url, timeout=_SILENCE_S) as response:
            total = response.length
            while chunk := response.read(1 << 16):
                body += chunk
                if len(body) > _LARGEST_BYTES:
                    raise InputError(f"{url}: far larger than SITL: check the address")
                progress(len(body), total)
    except InputError:
        raise
    except urllib.error.HTTPError as error:
        raise InputError(f"{url}: the server answered {error.code}: check the address") from error
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise InputError(f"{url}: cannot be downloaded ({reason}): check the connection") from error
    if total is not None and len(body) != total:
        raise InputError(f"{url}: the download stopped at {len(body)} of {total} bytes: try again")
    return bytes(body)


def _version_in(program: bytes) -> str | None:
    found = _VERSION.search(program)
    return found[1].decode() if found else None


def _runnable(path: Path, source: str) -> Path:
    path = Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on an unknown user)
    if not os.path.isfile(path):  # noqa: PTH113 (and this on a name too long, or a closed folder)
        raise InputError(f"{path}: no such file: point {source} at the arducopter binary")
    if not os.access(path, os.X_OK):
        raise InputError(f"{path}: not executable: run chmod +x on it")
    return path.absolute()


def _downloaded_copy() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (cache if cache.is_absolute() else Path.home() / ".cache") / "rayscan" / "arducopter"
