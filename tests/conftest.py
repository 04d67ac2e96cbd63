import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of measured data and yardsticks, which is not part of the repository."""
    folder = os.environ.get("AUTOMODAL_SHARED")
    if not folder:
        pytest.skip("AUTOMODAL_SHARED does not name the folder of measured data")
    return Path(folder).resolve()
