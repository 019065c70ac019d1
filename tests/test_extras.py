import pytest
from helpers import refusal

from sdcli import extras


@pytest.mark.parametrize(
    ("arguments", "extra"),
    [
        (["score", "cloud.csv", "--plot", "p.png"], "plot"),
        (["score", "cloud.xlsx"], "excel"),
        (["score", "cloud.csv", "--reference", "cloud.csv", "--dask", "local", "-o", "out/"], "dask"),
        (["bench", "anomaly"], "bench"),
    ],
)
def test_a_missing_extra_gets_its_install_line(cloud, monkeypatch, arguments, extra):
    cloud.to_excel("cloud.xlsx")
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    refusal(*arguments).says(f'pip install ".[{extra}]"')
