"""Serial ports, by name, by ``usb:SERIAL``, or behind a serial server at ``socket://HOST:PORT``."""

import errno
import select
import socket
from contextlib import suppress
from typing import Any

import serial
from serial.serialutil import Timeout
from serial.urlhandler import protocol_socket

from drivers.roles import BenchError

USB = "usb:"


class _SocketPort(protocol_socket.Serial):
    """pyserial's own leaves Nagle's delay on, counts one waiting byte at most, and sleeps when it closes."""

    _socket: Any
    _arrived = b""

    def open(self) -> None:
        self.logger = None
        self._socket = socket.create_connection(self.from_url(str(self.portstr)), timeout=self.write_timeout)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setblocking(False)
        self.is_open = True

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
            self._socket.close()

    def write(self, data: Any) -> int:
        try:
            sent: int = self._socket.send(data)
        except BlockingIOError:
            sent = 0
        return sent if sent == len(data) else sent + (super().write(data[sent:]) or 0)

    def read(self, size: int = 1) -> bytes:
        timeout = Timeout(self.timeout or 0.0)
        while len(self._arrived) < size and select.select([self._socket], [], [], timeout.time_left())[0]:
            if not self._fetch():
                raise serial.SerialException("socket disconnected")
            if timeout.expired():
                break
        data, self._arrived = self._arrived[:size], self._arrived[size:]
        return data

    @property
    def in_waiting(self) -> int:
        # A closed connection counts as a byte, so that the read which follows reports it.
        return len(self._arrived) if self._fetch() else len(self._arrived) or 1

    def _fetch(self) -> bool:
        """Take in whatever has come. False if the far end has closed."""
        try:
            data = self._socket.recv(65536)
        except BlockingIOError:
            return True
        self._arrived += data
        return bool(data)


def resolve(address: str) -> str:
    """The port that an address stands for today."""
    if not address.lower().startswith(USB):
        return address
    from serial.tools.list_ports import comports

    wanted, ports = address[len(USB) :].strip(), [port for port in comports() if port.serial_number]
    found = [port.device for port in ports if str(port.serial_number).casefold() == wanted.casefold()]
    if not found:
        raise BenchError(
            f"No USB serial device has the serial number {wanted!r}. "
            "Plug it in, or see those that are there with `rig doctor --list`."
        )
    if len(found) > 1:
        raise BenchError(
            f"{' and '.join(sorted(found))} share the USB serial number {wanted!r}. Name the port instead."
        )
    return found[0]


def open_port(address: str, baud: int, timeout_s: float, parity: str = "N") -> serial.Serial:
    """An open port that no one else has. BenchError says what to do if there is none."""
    name = resolve(address)
    patience: dict[str, Any] = {"timeout": timeout_s, "write_timeout": max(timeout_s, 1.0)}
    if name.lower().startswith(("socket://", "tcp://")):
        try:
            return _SocketPort("socket://" + name.partition("://")[2], **patience)  # type: ignore[return-value]
        except (serial.SerialException, TypeError, KeyError, ValueError) as error:
            raise BenchError(
                f"{address} is not of the form socket://HOST:PORT or tcp://HOST:PORT."
            ) from error
        except OSError as error:
            raise BenchError(
                f"Nothing answers at {address} ({error.strerror or error}). "
                "Check that it is switched on, and its host and port."
            ) from error
    try:
        port = serial.serial_for_url(name, baud, parity=parity, exclusive=True, **patience)
    except Exception as error:  # pyserial lets termios.error through, which is not an OSError.
        raise BenchError(f"The port {address} cannot be opened. {port_remedy(error)}") from error
    # Without this an FTDI adapter holds each reply for up to 16 ms. Only Linux offers it.
    with suppress(AttributeError, NotImplementedError, ValueError):
        port.set_low_latency_mode(True)
    return port


def port_remedy(error: Exception) -> str:
    number, text = getattr(error, "errno", None), str(error)
    if number in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in text:
        return "Another program has it open: close that program."
    if number == errno.EACCES:
        return "You lack permission: run `sudo usermod -aG dialout $USER`, then log in again."
    if number == errno.ENOENT or "FileNotFoundError" in text:
        return "There is no such port: plug it in, or find its name with `rig doctor --list`."
    return f"Check that it is a serial port, and its baud rate and parity ({text})."
