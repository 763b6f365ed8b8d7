"""Running a command so that bad input ends in one line and exit status 2."""

import sys
from typing import NoReturn

import typer

from rayscan.common.errors import InputError

INCOMPLETE, BAD_INPUT = 1, 2


def run(app: typer.Typer, name: str) -> NoReturn:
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
    sys.exit(status if isinstance(status, int) else 0)


def _fail(name: str, message: str, status: int) -> NoReturn:
    line = "".join(char if char.isprintable() else " " for char in message)
    print(f"{name}: {line}", file=sys.stderr)
    sys.exit(status)
