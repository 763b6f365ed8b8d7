"""A process of ours that never outlives the simulation."""

import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

# The child ends when its parent has gone, however that went, and on every system.
_TETHER = """
import importlib, os, sys, threading, time
parent, module = int(sys.argv.pop(1)), sys.argv.pop(1)
def tether():
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
if sys.platform != "win32":
    threading.Thread(target=tether, daemon=True).start()
importlib.import_module(module).main()
"""


class Child:
    """Runs a command's `main`, in a session of its own so that Ctrl-C reaches only the simulation."""

    def __init__(self, module: str, arguments: Sequence[object], log: Path | None = None) -> None:
        self._command = [sys.executable, "-P", "-c", _TETHER, str(os.getpid()), module, *map(str, arguments)]
        self._log = log
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def status(self) -> int | None:
        """Its exit status, if it has ended by itself."""
        return self._process.poll() if self._process else None

    def start(self) -> None:
        self.kill()
        log = self._log.open("ab") if self._log else None
        try:
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                bufsize=0,
                start_new_session=True,
            )
        finally:
            if log:
                log.close()

    def type(self, line: str) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.write(f"{line}\n".encode())

    def stop(self) -> None:
        """Ask it to end, and kill it if it does not."""
        if self._process:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(10)
        self.kill()

    def kill(self) -> None:
        process, self._process = self._process, None
        if process:
            with process:
                process.kill()
