"""Signals as a request to stop. A second one changes nothing, so it cannot cut making safe short."""

import atexit
import os
import signal
import threading
from collections.abc import Callable

_REASONS = {
    "SIGINT": "Stopped by Ctrl-C (SIGINT).",
    "SIGTERM": "Stopped by SIGTERM.",
    "SIGHUP": "Stopped because the terminal closed (SIGHUP).",
    "SIGQUIT": "Stopped by SIGQUIT.",
    "SIGBREAK": "Stopped by Ctrl-Break.",
}


class Stop(threading.Event):
    """A stop with its reason, which goes on the record."""

    reason: str | None = None

    def because(self, reason: str) -> None:
        if self.reason is None:
            self.reason = reason
            self.set()


def on_stop_signals(react: Callable[[str], None]) -> None:
    """For the life of the process. Only its main thread may call this."""
    for name, reason in _REASONS.items():
        if hasattr(signal, name) and not (name == "SIGHUP" and _under_nohup()):
            signal.signal(getattr(signal, name), lambda *_, reason=reason: react(reason))
            # While it shuts down, Python would let a late signal kill it, and so replace the exit code.
            atexit.register(signal.signal, getattr(signal, name), signal.SIG_IGN)


def stop_on_signals() -> Stop:
    stop = Stop()
    on_stop_signals(stop.because)
    return stop


def _under_nohup() -> bool:
    """The user asked to outlive the terminal. With no terminal, a SIGHUP can only be meant as a stop."""
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
