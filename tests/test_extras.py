import duckdb
import pytest
from helpers import refusal

from sdcli import extras


@pytest.mark.parametrize(
    ("arguments", "extra"),
    [
        (["score", "cloud.csv", "--plot", "p.png"], "plot"),
        (["score", "cloud.xlsx"], "excel"),
        (["score", "cloud.csv", "--reference", "cloud.csv", "--dask", "local", "-o", "out/"], "dask"),
        (["check", "postgresql://127.0.0.1:1/shop"], "postgres"),
        (["check", "cloud.duckdb"], "duckdb"),
        (["bench", "anomaly"], "bench"),
    ],
)
def test_a_missing_extra_gets_its_install_line(cloud, monkeypatch, arguments, extra):
    cloud.to_excel("cloud.xlsx")
    duckdb.connect("cloud.duckdb").close()
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    refusal(*arguments).says(f'pip install ".[{extra}]"')
