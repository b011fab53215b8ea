import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public data files, which belong to others and are not in the repository."""
    folder = os.environ.get("NATPAR_DATA")
    if not folder:
        pytest.skip("set NATPAR_DATA to the folder of public data files to run this test")
    return Path(folder).resolve()
