"""The `rayscan` command, run in this process."""

import sys
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from unittest.mock import patch

import pytest

from rayscan.upper.cli import main


def rayscan(*arguments):
    """Its exit status, and all that it printed."""
    with (
        patch.object(sys, "argv", ["rayscan", *map(str, arguments)]),
        redirect_stdout(printed := StringIO()),
        redirect_stderr(printed),
        pytest.raises(SystemExit) as ending,
    ):
        main()
    return ending.value.code, printed.getvalue()
