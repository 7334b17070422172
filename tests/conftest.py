import gc

import pytest
from helpers import protein
from hypothesis import HealthCheck, settings

import gumbelkit

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Compiling makes many objects and little garbage.
gc.set_threshold(200_000)


@pytest.fixture(scope="session")
def blosum62():
    return gumbelkit.estimate(protein("BLOSUM62", 11, 1), seed=1)


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
