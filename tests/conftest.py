import contextlib
import os
from unittest.mock import patch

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
def in_scratch_folder(tmp_path):
    with contextlib.chdir(tmp_path):
        yield


@pytest.fixture(autouse=True)
def own_fits_where_patched(request):
    """A test that patches sdcli shares no fitted model with any other."""
    with contextlib.ExitStack() as stack:
        if "monkeypatch" in request.fixturenames:
            stack.enter_context(patch.dict("checking.FITTED", clear=True))
        yield


@pytest.fixture
def cloud(rng):
    """Sixty rows, also saved as cloud.csv. The last is far out in `b`."""
    table = pd.DataFrame(rng.normal([10, 0, -5], [2, 1, 30], (60, 3)).round(3), columns=["a", "b", "c"])
    table.loc[59, "b"] = 40.0
    table.to_csv("cloud.csv", index=False)
    return table


@pytest.fixture(scope="session")
def postgres_server():
    from sdcli.bench import postgres_server

    if postgres_server.find_programs() is None:
        pytest.skip("PostgreSQL's server is not installed")
    with postgres_server.postgres_server() as address:
        yield address


@pytest.fixture
def postgres(postgres_server):
    import databases

    return databases.Postgres(postgres_server)


@pytest.fixture(params=["postgres", "sqlite", "duckdb"])
def database(request):
    """An empty database of each kind."""
    import databases

    if request.param == "postgres":
        return request.getfixturevalue("postgres")
    return databases.Sqlite() if request.param == "sqlite" else databases.Duck()
