import os
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock
from hypothesis import settings

from ktstream import ClassicKalmanTakens, UnscentedFilter
from ktstream._for_adapters import prepare

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_configure(config):
    if config.getoption("numprocesses", None):
        os.environ.setdefault("OMP_NUM_THREADS", "1")  # for the workers, which already fill the cores


def pytest_collection_modifyitems(config, items):
    if not (os.environ.get("CI") or "long" in config.getoption("markexpr")):
        for item in items:
            if item.get_closest_marker("long"):
                item.add_marker(pytest.mark.skip(reason="a long run: `pytest -m long` and .ci/run include it"))


def prepare_classic():
    readings = np.sin(np.arange(300) / 5)
    for model in (ClassicKalmanTakens(neighbors=5, lockout=10), UnscentedFilter(np.copy, np.copy, 1)):
        model.filter(readings, horizon=2)
    ClassicKalmanTakens(neighbors=5, lockout=10).filter_record(readings)


@pytest.fixture(scope="session", autouse=True)
def _compiled(tmp_path_factory):
    """Compile up front, so that no test's subprocess runs out of time doing it.

    Parallel workers start on different sets of kernels. The second to reach a set waits, and loads it from the cache.
    """
    if (worker := os.environ.get("PYTEST_XDIST_WORKER")) is None:
        prepare()
        return
    jobs = [prepare, prepare_classic]
    for job in jobs if worker == "gw0" else reversed(jobs):
        with FileLock(tmp_path_factory.getbasetemp().parent / f"{job.__name__}.lock"):
            job()


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "signals").is_dir():
        pytest.skip("the real recordings are not beside this checkout")
    return folder
