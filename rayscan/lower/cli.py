"""The `rayscan-agent` command."""

import argparse
import logging
import signal
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import NoReturn

from rayscan.common.errors import InputError
from rayscan.common.text import printable
from rayscan.lower.config import AgentConfig, read_config
from rayscan.lower.shell import Shell

DEFAULT_CONFIG = Path("/etc/rayscan/agent.toml")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def main() -> NoReturn:
    parser = _Parser(prog="rayscan-agent", description="Fly the station's sorties on this UAV.")
    parser.add_argument(
        "action", nargs="?", choices=["run", "check"], default="run", help="check: test the set-up, and exit"
    )
    parser.add_argument("--config", type=Path, default=DEFAULT_CONFIG, help="default: %(default)s")
    try:
        arguments = parser.parse_args()
        config = read_config(arguments.config)
        if arguments.action == "check":
            from rayscan.lower.check import run_checks

            sys.exit(run_checks(config))
        _serve(config)
    except InputError as error:
        print(f"rayscan-agent: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(1)
    sys.exit(0)


def _serve(config: AgentConfig) -> None:
    """Stopping the agent commands nothing: the autopilot flies its mission on, to the landing."""
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with ExitStack() as stack:
        Shell(config, stack).run(stop)
