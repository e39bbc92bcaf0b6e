"""A plan's analysis of real files, read as ``rig analyze`` reads them, with no process or database."""

from rig.engine.judge import analyse
from rig.files.channels import load_channels
from testplans import Data
from tests.support import shared


def analysed(plan, *names, cols=(), sheet=None, **params):
    trace, columns = plan.accepted()
    logs = [load_channels(shared(name), columns, cols, sheet).table for name in names]
    return analyse(plan, Data(plan.params(**params), {trace.name: logs}))
