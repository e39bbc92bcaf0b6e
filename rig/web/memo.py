"""Keeps costly answers for a while, so that many browsers cost no more than one."""

import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")
_CHEAP_S, _KEPT_FOR, _LONGEST_S, _MOST_ENTRIES = 0.05, 60, 60.0, 32


@dataclass
class _Entry:
    working: threading.Lock = field(default_factory=threading.Lock)
    value: Any = None
    expires: float = 0.0
    costly: bool = False

    def worth(self) -> tuple[bool, bool, float]:
        """The least is forgotten first, so that many cheap answers do not push a costly one out."""
        return self.working.locked(), self.costly, self.expires


class Memo:
    """An answer is kept for sixty times the processor time that it took. A cheap one is always fresh."""

    def __init__(self) -> None:
        self._entries: dict[Hashable, _Entry] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, work: Callable[[], T], at_least_s: float = 0.0) -> T:
        with self._lock:
            if key not in self._entries and len(self._entries) >= _MOST_ENTRIES:
                del self._entries[min(self._entries, key=lambda each: self._entries[each].worth())]
            entry = self._entries.setdefault(key, _Entry())
        # While one request renews an answer that has just expired, the others take the old one.
        recent = entry.costly and time.monotonic() < entry.expires + _LONGEST_S
        if entry.working.acquire(blocking=not recent):
            try:
                if time.monotonic() >= entry.expires:
                    began = time.thread_time()
                    entry.value = work()
                    cost = time.thread_time() - began
                    kept_s = max(at_least_s, min(cost * _KEPT_FOR, _LONGEST_S) if cost > _CHEAP_S else 0.0)
                    entry.expires, entry.costly = time.monotonic() + kept_s, kept_s > 0
            finally:
                entry.working.release()
        value: T = entry.value
        return value
