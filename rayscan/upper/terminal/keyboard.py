"""Lines from standard input, read without stopping the live table."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from queue import Empty, SimpleQueue

_ERASE = (b"\x7f", b"\x08")


class Keyboard:
    """On a terminal it keeps what is being typed in `typed`, because the table would paint over an echo."""

    def __init__(self, stack: ExitStack) -> None:
        self.typed = ""
        self.interactive = bool(sys.stdin and sys.stdin.isatty())
        self._ended = sys.stdin is None
        self._lines: SimpleQueue[str] = SimpleQueue()
        if self.interactive and sys.platform != "win32":
            stack.enter_context(_key_by_key(sys.stdin.fileno()))
        if not self._ended:
            threading.Thread(
                target=self._read, args=(sys.stdin.fileno(),), name="keyboard", daemon=True
            ).start()

    @property
    def closed(self) -> bool:
        """No more will come."""
        return self._ended and self._lines.empty()

    def line(self, within_s: float) -> str | None:
        try:
            return self._lines.get(timeout=within_s)
        except Empty:
            return None

    def _read(self, descriptor: int) -> None:
        with suppress(OSError):
            while key := os.read(descriptor, 1):
                if key == b"\n":
                    self._lines.put(self.typed)
                    self.typed = ""
                elif key in _ERASE:
                    self.typed = self.typed[:-1]
                elif b" " <= key <= b"~":
                    self.typed += key.decode()
        self._ended = True


@contextmanager
def _key_by_key(descriptor: int) -> Iterator[None]:
    import termios
    import tty

    before = termios.tcgetattr(descriptor)
    tty.setcbreak(descriptor)  # which also drops whatever was typed ahead
    try:
        yield
    finally:
        with suppress(termios.error):
            termios.tcsetattr(descriptor, termios.TCSAFLUSH, before)
