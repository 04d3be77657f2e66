from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

STUDIES = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def study_file():
    """The path of a published study's file, which is not part of this repository."""

    def find(name):
        if not (STUDIES / name).exists():
            pytest.skip(f"{name} is not in ../shared/data")
        return STUDIES / name

    return find
