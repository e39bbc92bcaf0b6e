"""SCPI through PyVISA."""

import math
import re
import socket
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, TypeVar

import pyvisa

from drivers.driver import Connection, Identity
from drivers.links.link import Glitch, Link
from drivers.links.ports import port_remedy, resolve
from drivers.roles import BenchError

T = TypeVar("T")

OPTIONS = {"timeout_s": float, "baud": int, "visa_library": str}

_FLAGS = {"1": True, "ON": True, "YES": True, "0": False, "OFF": False, "NO": False}
_LONGEST_REPLY = 20_000
_MOST_ERRORS = 32
_MOST_STALE_LINES = 8


def flag(reply: str) -> bool:
    """Read ``ON``, ``1``, ``YES`` or their opposites."""
    return _FLAGS[reply.upper().removeprefix("+")]


def number(reply: str) -> float:
    if not math.isfinite(value := float(reply)):
        raise ValueError(reply)
    return value


def _error(reply: str) -> str | None:
    """Some Siglent firmware answers an empty queue with an empty line."""
    return reply if reply and int(re.split(r"[\s,]", reply, maxsplit=1)[0]) else None


class ScpiLink(Link):
    """Opens the link and checks that the instrument is one of ``models``.

    ``port`` is the model's usual socket port, and ``pace_s`` the rest that it needs after a command.
    """

    def __init__(
        self, connection: Connection, models: Collection[str], port: int = 5025, pace_s: float = 0.0
    ) -> None:
        super().__init__(connection, next(iter(models)))
        self._usual_port = port
        self._pace_s = pace_s
        self._resource: Any = None
        self._ending = b"\n"
        self._idn = ""
        try:
            self.attempt(lambda: None)
            self.identity = Identity(*[field.strip() for field in self._idn.split(",")][:4])
            if self.identity.model.upper().removeprefix("MODEL ") not in models:
                raise BenchError(
                    f"The instrument at {connection.address} is a {self.identity.maker} "
                    f"{self.identity.model}, not a {next(iter(models))}. "
                    "Correct its model or address in rig.toml."
                )
        except BaseException:
            self.close()
            raise

    def advice(self) -> str:
        address = self.connection.address.upper()
        if address.startswith("ASRL"):
            return f"Check its power and cable, and that it is set to {self._baud()} baud."
        if address.endswith("SOCKET") and f"::{self._usual_port}::" not in address:
            return f"Check its power, cable and address; this model listens on port {self._usual_port}."
        return "Check its power, cable and address."

    def write(self, command: str) -> None:
        """Nothing says that a command arrived, so follow it with a query."""
        self.attempt(lambda: self._command(command))

    def query(self, command: str, parse: Callable[[str], T], takes_s: float = 0.0) -> T:
        """A reply that ``parse`` refuses, with ValueError or LookupError, is asked for again."""
        return self.attempt(lambda: self._query(command, parse, takes_s))

    def set(self, command: str, query: str, expected: float | bool | str) -> None:
        """Send a setting and read it back."""

        def matches(reply: str) -> bool:
            if isinstance(expected, bool):
                return flag(reply) == expected
            if isinstance(expected, str):
                return reply.strip("\"'").upper() == expected
            return math.isclose(number(reply), expected, rel_tol=1e-4)

        def exchange() -> bool:
            self._command(command)
            return self._query(query, matches)

        if not (self.attempt(exchange) or self.attempt(exchange)):
            reasons = "; ".join(self.errors()) or "it gave no reason"
            raise BenchError(f"The {self.name} did not take {command!r}: {reasons}.")

    def errors(self) -> list[str]:
        """Empty the error queue."""
        found: list[str] = []
        while len(found) < _MOST_ERRORS and (error := self.query("SYST:ERR?", _error)):
            found.append(error)
        return found

    def _command(self, command: str) -> None:
        self._send(command)
        if self._pace_s:
            self.connection.clock.sleep(self._pace_s)

    def _query(self, command: str, parse: Callable[[str], T], takes_s: float = 0.0) -> T:
        self._send(command)
        reply = self._receive(takes_s)
        while reply == self._idn and command != "*IDN?":
            reply = self._receive(takes_s)
        try:
            if reply.isascii():
                return parse(reply)
        except (ValueError, LookupError):
            pass
        raise Glitch(f"the garbled reply {reply[:40]!a} to {command}")

    def _send(self, command: str) -> None:
        self._check_open()
        data = command.encode("ascii") + self._ending
        self.connection.wire(">", data)
        try:
            self._resource.visalib.write(self._resource.session, data)
        except Exception as error:  # Each VISA back end lets its own kinds through.
            raise _glitch(error) from error

    def _receive(self, takes_s: float = 0.0) -> str:
        resource = self._resource
        try:
            if takes_s:
                resource.timeout = 1000 * (self.timeout_s + takes_s)
            # The resource's own read_raw() would double the cost of an exchange.
            data: bytes = resource.visalib.read(resource.session, _LONGEST_REPLY)[0]
            if takes_s:
                resource.timeout = 1000 * self.timeout_s
        except Exception as error:
            raise _glitch(error) from error
        self.connection.wire("<", data)
        if len(data) >= _LONGEST_REPLY:
            raise Glitch(f"a reply of over {_LONGEST_REPLY} bytes")
        return data.decode("latin-1").strip()

    def _connect(self) -> None:
        """A socket's late replies die with it. On other buses they come ahead of the identity."""
        self._open()
        self._send("*IDN?")
        for _ in range(_MOST_STALE_LINES):
            reply = self._receive()
            looks_right = reply.isascii() and re.fullmatch(r"[A-Za-z][^,]*,[^,]+(,[^,]*){1,3}", reply)
            if reply == self._idn or (looks_right and not self._idn):
                self._idn = reply
                return
            if not self.connection.address.upper().startswith("ASRL"):
                break
        raise Glitch(f"the reply {reply[:60]!a} to *IDN?")

    def _open(self) -> None:
        address = self.connection.address
        if match := re.fullmatch(r"ASRL(usb:.+)::INSTR", address, re.IGNORECASE):
            address = f"ASRL{resolve(match[1])}::INSTR"
        milliseconds = 1000 * self.timeout_s
        try:
            manager = pyvisa.ResourceManager(self.connection.options.get("visa_library", "@py"))
            resource: Any = manager.open_resource(address, open_timeout=math.ceil(milliseconds))
            self._resource = resource
            resource.timeout, resource.read_termination = milliseconds, "\n"
            if isinstance(resource, pyvisa.resources.SerialInstrument):
                resource.baud_rate = self._baud()
                self._ending = b"\n" if self._pace_s else b"\r\n"
            elif isinstance(resource, pyvisa.resources.TCPIPSocket):
                _send_at_once(resource)
            elif self._idn:
                with suppress(pyvisa.Error, NotImplementedError):
                    resource.clear()
        except Exception as error:
            if not self._idn and (remedy := _remedy(address, error)):
                raise BenchError(f"The {self.name} cannot be opened. {remedy}") from error
            raise _glitch(error) from error

    def _baud(self) -> int:
        return int(self.connection.options.get("baud", 9600))

    def _disconnect(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()


def _send_at_once(resource: Any) -> None:
    """Nagle's delay costs 40 ms on a query that follows a command, and PyVISA-py has no switch for it."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    if isinstance(interface := getattr(session, "interface", None), socket.socket):
        interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _glitch(error: Exception) -> Glitch:
    if isinstance(error, pyvisa.VisaIOError):
        return Glitch("no reply" if error.error_code == pyvisa.constants.VI_ERROR_TMO else error.description)
    return Glitch(
        getattr(error, "strerror", None) or str(error).partition("\n")[0] or "the connection was closed"
    )


def _remedy(address: str, error: Exception) -> str | None:
    """For the faults that trying again cannot mend."""
    text, bus = str(error), address.upper()
    if "INV_RSRC_NAME" in text or "parse" in text or "invalid literal" in text:
        return "Give a VISA address, such as TCPIP::HOST::PORT::SOCKET or USB::0x1AB1::0x0E11::SERIAL::INSTR."
    if bus.startswith("USB") and re.search("install|backend", text, re.IGNORECASE):
        if "No module" in text:
            return "USB needs the usb extra. `rig doctor` says how to install it."
        return "USB needs libusb. Install it from your system's packages (libusb-1.0-0 on Debian)."
    if bus.startswith("GPIB") and "install" in text:
        return 'GPIB needs the maker\'s VISA library: install it, and set visa_library = "@ivi" in rig.toml.'
    if bus.startswith("ASRL") and isinstance(error, OSError):
        return port_remedy(error)
    if re.search("Permission denied|Access denied|langid", text):
        return "You lack permission: add a udev rule for the device, as docs/instruments.md shows."
    if "library" in text.lower():
        return "Its VISA library is missing: install it, or correct visa_library in rig.toml."
    return None
