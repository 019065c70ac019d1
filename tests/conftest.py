import os

# Before NumPy loads: tests run in parallel, and BLAS threads would only fight each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cloud(rng):
    """Sixty rows, also saved as cloud.csv. The last is far out in `b`."""
    table = pd.DataFrame(rng.normal([10, 0, -5], [2, 1, 30], (60, 3)).round(3), columns=["a", "b", "c"])
    table.loc[59, "b"] = 40.0
    table.to_csv("cloud.csv", index=False)
    return table
