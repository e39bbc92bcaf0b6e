"""Keeping a run and its own virtual bench on one core.

They only ever take turns, and waking an idle core for each reply costs more than the reply does.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_CORE_FIELD = 36
"""Of /proc/thread-self/stat, counted after the program's name."""


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    """This thread, and those that it starts, stay on the core that it was given. Only Linux offers that."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "linux":
            with contextlib.suppress(OSError, ValueError, IndexError):
                stat = Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2]
                before = os.sched_getaffinity(0)
                os.sched_setaffinity(0, {int(stat.split()[_CORE_FIELD])})
                stack.callback(os.sched_setaffinity, 0, before)
        yield
