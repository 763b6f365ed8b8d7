"""For the installer: check a configuration, and print its camera's kind and its store, a line each."""

import sys
from pathlib import Path

from rayscan.common.errors import InputError
from rayscan.lower.cameras.onboard import camera_opener
from rayscan.lower.config import AgentConfig, read_config

_CLOSED_TO_THE_SERVICE = ("/boot", "/etc", "/root", "/tmp", "/usr", "/var/tmp")


def installable_config(path: Path) -> AgentConfig:
    config = read_config(path)
    if config.camera["kind"] != "autopilot":
        camera_opener(config.camera)
    if any(map(config.store.is_relative_to, _CLOSED_TO_THE_SERVICE)):
        raise InputError(
            f"{path}: the service could not keep its store in {config.store}: use /var/lib/rayscan"
        )
    return config


def main(copy: str, original: str) -> int:
    """The installer has made a `copy` of the file, and the user knows it as `original`."""
    try:
        config = installable_config(Path(copy))
    except InputError as error:
        print(f"install.sh: {str(error).replace(copy, original)}", file=sys.stderr)
        return 2
    print(config.camera["kind"], config.store, sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
