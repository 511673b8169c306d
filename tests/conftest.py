from pathlib import Path

import pytest
from hypothesis import settings

from ktstream._for_adapters import prepare

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    """Compile once up front, so that no test's subprocess runs out of time doing it."""
    prepare()


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "signals").is_dir():
        pytest.skip("the real recordings are not beside this checkout")
    return folder
