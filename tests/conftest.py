import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import Rig

for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Hundreds of processes would each compile the package.

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """A full collection over all that the tests import stalls an in-process twin past its link's timeout."""
    gc.collect()
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip fails in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _own_locks(tmp_path_factory):
    """Ports are reused, so a bench that one test run left unsafe must not stop another."""
    os.environ["RIG_LOCKS"] = str(tmp_path_factory.mktemp("locks"))


@pytest.fixture
def rig(tmp_path):
    """The command, in a fresh home."""
    from rig.config.template import initialise

    initialise(tmp_path / "home")
    return Rig(tmp_path / "home")
