"""The ``rig`` command in the test's own process, for whatever starts no worker."""

import json
import sys

import pytest

from rig.cli.app import run
from rig.cli.output import console


class Call:
    """Gives the JSON that was asked for; or else standard error after a failure, and standard output."""

    def __init__(self, home, monkeypatch, capsys):
        self.home, self._monkeypatch, self._capsys = home, monkeypatch, capsys

    def __call__(self, *words, exit=0):
        self._monkeypatch.chdir(self.home)
        self._monkeypatch.setenv("RIG_HOME", str(self.home))
        self._monkeypatch.setattr(sys, "argv", ["rig", *map(str, words)])
        console.cache_clear()
        with pytest.raises(SystemExit) as ended:
            run()
        console.cache_clear()
        self.out, self.err = self._capsys.readouterr()
        assert ended.value.code == exit, self.out + self.err
        if "--json" in words and self.out:
            return json.loads(self.out)
        return self.err if exit else self.out


@pytest.fixture
def call(rig, monkeypatch, capsys):
    return Call(rig.home, monkeypatch, capsys)
