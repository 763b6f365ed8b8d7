"""Running a command so that bad input ends in one line and exit status 2."""

import io
import sys
from typing import NoReturn

import typer

from rayscan.common.errors import InputError

INCOMPLETE, BAD_INPUT = 1, 2
_INTERRUPTED = 130  # what Typer returns after Ctrl-C


def run(app: typer.Typer, name: str) -> NoReturn:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a pipe's code page may lack a letter of a file's name
    try:
        status = app(prog_name=name, standalone_mode=False)
    except InputError as error:
        _fail(name, str(error), BAD_INPUT)
    except (KeyboardInterrupt, typer.Abort):
        _fail(name, "interrupted", INCOMPLETE)
    except Exception as error:
        # Typer keeps the class of its usage errors private.
        if not hasattr(error, "format_message"):
            raise
        _fail(name, error.format_message(), BAD_INPUT)
    if status == _INTERRUPTED:
        _fail(name, "interrupted", INCOMPLETE)
    sys.exit(status if isinstance(status, int) else 0)


def _fail(name: str, message: str, status: int) -> NoReturn:
    line = "".join(char if char.isprintable() else " " for char in message)
    print(f"{name}: {line}", file=sys.stderr)
    sys.exit(status)
