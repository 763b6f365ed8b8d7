"""The link over a serial radio. One thread reads the port and keeps it open; another writes on time."""

import errno
import os
import threading
import time

import serial

from rayscan.common.link.address import RadioAddress
from rayscan.common.link.events import Refused
from rayscan.common.link.shell import Deliver, Shell, log
from rayscan.common.link.turns import Turns

_READ_WAIT_S = 0.1
_WRITE_WAIT_S = 2.0
_REOPEN_EVERY_S = 0.2
_LONGEST_WAIT_S = 1.0
_REMEDIES = {
    errno.EACCES: "add this user to the port's group, which is usually dialout",
    errno.EAGAIN: "another program is using it",
}


class Radio(Shell):
    def __init__(self, turns: Turns, address: RadioAddress, deliver: Deliver) -> None:
        super().__init__(turns.ends, deliver)
        self._turns, self._address = turns, address
        self._port: serial.Serial | None = None
        self._port_lock = threading.Lock()  # so that the port is not closed under a write
        self._complained = False
        self._news = threading.Event()
        self._writer = threading.Thread(target=self._write_on_time, name="link-writer", daemon=True)

    def start(self) -> None:
        self._writer.start()
        super().start()

    def _step(self) -> None:
        try:
            port = self._port or self._open()
            data = port.read(1)
            data += port.read(port.in_waiting)
        except Exception as error:  # pyserial lets OSError, ValueError and termios.error through
            self._lose_port(error)
            return
        with self._lock:
            wake_s = self._turns.wake_s
            events = self._turns.receive(data, time.monotonic())
            if self._turns.wake_s < wake_s:
                self._wake()
        self._hand_up(events)

    def _open(self) -> serial.Serial:
        device, baud = self._address.device, self._address.baud
        port = serial.Serial(device, baud, timeout=_READ_WAIT_S, write_timeout=_WRITE_WAIT_S, exclusive=True)
        self._port, self._complained = port, False
        return port

    def _lose_port(self, error: Exception) -> None:
        self._close_port()
        if not self._complained:
            self._complained = True
            code = getattr(error, "errno", None) or 0
            cause = os.strerror(code) if code else error
            remedy = _REMEDIES.get(code, "check that it is plugged in, and the device's name")
            refusal = Refused(f"the radio {self._address} cannot be used ({cause}): {remedy}")
            self._hand_up((uav, refusal) for uav in self.ends)
        self._closing.wait(_REOPEN_EVERY_S)

    def _close_port(self) -> None:
        with self._port_lock:
            port, self._port = self._port, None
        try:
            if port:
                port.close()
        except OSError as error:
            log.debug("closing the radio %s: %s", self._address, error)

    def _write_on_time(self) -> None:
        while not self._closing.is_set():
            with self._lock:
                self._news.clear()
                data, wake_s = self._turns.transmit(time.monotonic()), self._turns.wake_s
            if data:
                self._write(data)
            if not self._closing.is_set():
                self._news.wait(min(wake_s - time.monotonic(), _LONGEST_WAIT_S))

    def _write(self, data: bytes) -> None:
        """A failed write is one more loss. The reader will find out if the port is gone."""
        try:
            with self._port_lock:
                if self._port:
                    self._port.write(data)
        except OSError as error:
            log.debug("writing to the radio %s: %s", self._address, error)

    def _wake(self) -> None:
        self._news.set()

    def _release(self) -> None:
        self._closing.set()
        self._wake()
        self._writer.join()
        self._close_port()
