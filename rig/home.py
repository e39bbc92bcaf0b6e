"""The home: the folder that holds ``rig.toml``, ``rig.db`` and ``plans/``."""

import os
import threading
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from rig.config.environment import expand
from rig.errors import UsageError
from rig.extras import require_extra

if TYPE_CHECKING:
    from db.database import Database
    from rig.config.model import Config


class Home:
    """Reads ``rig.toml`` once. Make a new one to see an edit."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self.config_path = self.path / "rig.toml"
        self.db_path = self.path / "rig.db"
        self._databases: dict[bool, Database] = {}
        self._opening = threading.Lock()

    @classmethod
    def current(cls) -> "Home":
        return cls(os.environ.get("RIG_HOME") or ".")

    @cached_property
    def config(self) -> "Config":
        from rig.config.reading import read_config

        return read_config(self.config_path)

    @property
    def state_dir(self) -> Path:
        """Locks and other working files. Nothing in it belongs in a backup."""
        folder = self.path / ".rig"
        folder.mkdir(exist_ok=True)
        return folder

    def database(self, central: bool = False) -> "Database":
        if central not in self._databases:
            from db.database import Database

            if central:
                # Not under the lock: a dead PostgreSQL must not hold up the station's own file.
                self._databases.setdefault(True, Database.open(self.central_url()))
                return self._databases[True]
            if not self.db_path.exists():
                _ = self.config  # Leave no database in a folder that is not a home.
            with self._opening:
                if central not in self._databases:
                    self._databases[central] = Database.open(self.db_path)
        return self._databases[central]

    def close(self) -> None:
        while self._databases:
            self._databases.popitem()[1].close()

    def central_url(self) -> str:
        """With each ``${NAME}`` taken from the environment."""
        if self.config.central.url is None:
            raise UsageError(
                'No shared database is set. Add url = "postgresql://..." under [central] in rig.toml.'
            )
        require_extra("postgres", "A shared database")
        return expand(self.config.central.url, "central.url")
