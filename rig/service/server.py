"""``rig serve`` as a process: the service, the web server beside it, the log, and the signals."""

import contextlib
import gc
import logging
import os
import queue
import socket
import threading
import time
from collections.abc import Callable, Iterator

import uvicorn

from rig.engine.signals import stop_on_signals
from rig.errors import RigError, UsageError
from rig.home import Home
from rig.service.service import Service
from rig.web.app import create_app
from rig.wording import printable

log = logging.getLogger(__name__)

_WEB_PARTING_S = 2


def serve(home: Home, host: str, port: int, announce: Callable[[str], None]) -> bool:
    """Until a signal. Returns whether that cut a job short."""
    with _log_to_stderr():
        service = Service(home)
        config = uvicorn.Config(
            create_app(service, host),
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_WEB_PARTING_S,
        )
        web, stop = uvicorn.Server(config), stop_on_signals()
        with _listen(host, port) as listener, service:
            # Off the main thread, uvicorn leaves the signals alone: benches must not wait for browsers.
            thread = threading.Thread(target=web.run, args=([listener],), name="web", daemon=True)
            gc.freeze()  # Else each full collection walks all that was imported, and stalls every thread.
            thread.start()
            announce(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
            while thread.is_alive() and not stop.is_set():
                time.sleep(0.05)
            cut_short = service.halt(stop.reason or "Stopped because the web server broke.")
            web.should_exit = True
            thread.join(_WEB_PARTING_S + 1)
        if stop.reason is None:
            raise RigError("The web server broke, so the service stopped. Run it with --debug to see why.")
        log.info("%s", stop.reason)
        return cut_short


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        raise UsageError(
            f"Cannot listen on {host}, port {port}: {cause}. Choose another --host or --port."
        ) from None
    # Connections inherit this. Without it a reply sent in two writes waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class _Unblocking(logging.Handler):
    """A paused terminal or a full pipe costs lines of the log, and never holds up a job."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(10_000)
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and not os.environ.get("RIG_DEBUG"):
            error, record.exc_info = record.exc_info[1], None
            record.msg, record.args = f"{record.getMessage().strip()} ({type(error).__name__}: {error})", ()
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(printable(self.format(record)))

    def close(self) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(None)
        self._writer.join(1.0)
        super().close()

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with contextlib.suppress(OSError):
                os.write(2, f"{line}\n".encode())


@contextlib.contextmanager
def _log_to_stderr() -> Iterator[None]:
    handler = _Unblocking()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.getLogger("rig").setLevel(logging.DEBUG if os.environ.get("RIG_DEBUG") else logging.INFO)
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    logging.getLogger().addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        handler.close()
