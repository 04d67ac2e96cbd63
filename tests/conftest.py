import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    # The libraries are loaded by now, and no collection needs to go through their objects again.
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of measured data and yardsticks, which is not part of the repository."""
    folder = os.environ.get("AUTOMODAL_SHARED")
    if not folder:
        pytest.skip("AUTOMODAL_SHARED does not name the folder of measured data")
    return Path(folder).resolve()
