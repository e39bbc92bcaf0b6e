"""A part's wear, kept in a file so that it outlives the process that simulates it."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from drivers.virtual.world import World

_SIZE = 256
"""The file is overwritten in one write of this many bytes, which a kill cannot cut in two."""


class WearFile:
    """Saved after each turn's travel."""

    def __init__(self, path: Path, world: World) -> None:
        self._path = path
        self._world = world
        self._unsaved_rad = 0.0
        self._made = path.exists()

    def load(self) -> Mapping[str, float]:
        try:
            return dict(json.loads(self._path.read_bytes() or b"{}"))
        except FileNotFoundError:
            return {}

    def travelled(self, rad: float) -> None:
        self._unsaved_rad += rad
        if self._unsaved_rad >= math.tau:
            self.save()

    def save(self) -> None:
        self._unsaved_rad = 0.0
        if wear := self._world.part.wear():
            text = json.dumps({name: float(value) for name, value in wear.items()}).ljust(_SIZE)
            # A full disk is the run's to report. The instruments must go on answering.
            with suppress(OSError), self._path.open("r+b" if self._made else "wb", buffering=0) as file:
                self._made = True
                file.write(text.encode())
