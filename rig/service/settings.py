"""The configuration in force: the last rig.toml that was good."""

import logging
import time
from dataclasses import dataclass

from rig.errors import UsageError
from rig.home import Home
from rig.service.endpoints import Endpoint, endpoints
from rig.service.loop import describe
from rig.service.presence import file_stamp
from rig.service.timetable import Timetable, check

log = logging.getLogger(__name__)

_SETTLE_S = 0.3
"""An editor may save in several writes, and half a file can be valid."""
_RETRY_S = 10.0
"""What is broken may be a plan that the file names."""


@dataclass(frozen=True)
class Setup:
    home: Home
    timetable: Timetable
    endpoints: tuple[Endpoint, ...]

    @classmethod
    def read(cls, home: Home) -> "Setup":
        config = home.config
        if not config.benches:
            raise UsageError("rig.toml has no bench. Add one under [benches.NAME].")
        if config.central.url is not None:
            home.central_url()
        return cls(home, check(home), endpoints(config.notify))


class Settings:
    """Any thread may read ``setup``. A job keeps the home that it began with."""

    def __init__(self, home: Home) -> None:
        self._path = home.config_path
        self._stamp = file_stamp(self._path)
        self.setup = Setup.read(home)
        self.problem: str | None = None
        self.unsettled = False
        """The file has just changed, and will be read in a moment."""
        self._read_at = time.monotonic()

    @property
    def home(self) -> Home:
        return self.setup.home

    def refresh(self) -> bool:
        """Whether a new configuration came into force."""
        stamp, now = file_stamp(self._path), time.monotonic()
        if stamp != self._stamp:
            self._stamp, self.unsettled, self._read_at = stamp, True, now + _SETTLE_S
        if not (self.unsettled or self.problem) or now < self._read_at:
            return False
        self.unsettled, self._read_at = False, now + _RETRY_S
        home = Home(self._path.parent)
        try:
            setup = Setup.read(home)
        except (Exception, SystemExit) as error:
            home.close()
            problem = (
                f"The last good rig.toml stays in force, because the new one is broken. {describe(error)}"
            )
            if problem != self.problem:
                log.error("%s", problem)
            self.problem = problem
            return False
        old, self.setup, self.problem = self.setup, setup, None
        old.home.close()
        log.info("The edited rig.toml is in force.")
        return True
