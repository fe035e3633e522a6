import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def unavailable(reason):
    """Skip on a user's machine; in CI nothing may be missing."""
    (pytest.fail if os.environ.get("KNOCKON_REQUIRE_ALL") else pytest.skip)(reason)


@pytest.fixture
def data():
    """The folder of real data sets."""
    folder = os.environ.get("KNOCKON_DATA")
    if not folder or not (Path(folder) / "formats").is_dir():
        unavailable("KNOCKON_DATA does not name the folder of real data sets")
    return Path(folder)


@pytest.fixture(params=["mesa", "numba"])
def engine(request):
    return request.param
