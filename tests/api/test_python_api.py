import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import run

from sdcli import Detector, InputError, homogeneity_test, sphere_depth

KINDS = pytest.mark.parametrize(
    "kind", [pd.DataFrame.to_numpy, pd.DataFrame.copy, pa.Table.from_pandas], ids=["array", "frame", "arrow"]
)


@KINDS
def test_every_kind_of_data_gives_the_commands_numbers_silently(cloud, kind, capfd):
    data = kind(cloud)
    found = [
        Detector().fit(data).score(data),
        Detector().fit_score(data),
        sphere_depth(data, data, 9, 200),
        homogeneity_test(data, data),
    ]
    assert capfd.readouterr() == ("", "")
    np.testing.assert_array_equal(data.to_pandas() if isinstance(data, pa.Table) else data, cloud)
    pd.testing.assert_frame_equal(
        found[0], run("score", "cloud.csv", "--reference", "cloud.csv", "--only-scores").table()
    )
    pd.testing.assert_frame_equal(found[1], run("score", "cloud.csv", "--only-scores").table())
    np.testing.assert_allclose(
        found[2],
        run("depth", "cloud.csv", "--scale", "none", "--r", 9, "--s", 200).table()["depth"],
        rtol=1e-9,
    )
    assert found[3].q_ab == 0.5


def test_the_index_is_kept_and_columns_are_matched_by_name(cloud):
    batch = cloud.set_index(cloud.index.map("row {}".format))[["c", "b", "a"]]
    detector = Detector().fit(cloud)
    pd.testing.assert_frame_equal(
        detector.score(batch), detector.score(cloud.to_numpy()).set_index(batch.index)
    )
    np.testing.assert_array_equal(sphere_depth(batch, cloud), sphere_depth(cloud, cloud))
    assert detector.score(cloud[:0]).shape == (0, 5)


def test_an_arrays_counter_is_a_feature(rng):
    assert Detector().fit(np.c_[np.arange(20), rng.random(20)]).features == ["x1", "x2"]


def test_a_saved_detector_serves_the_command_line(cloud, tmp_path):
    Detector(preset="local").fit(cloud).save(tmp_path / "m.sdm")
    assert (
        run("score", "cloud.csv", "--model", "m.sdm").out
        == run("score", "cloud.csv", "--reference", "cloud.csv", "--preset", "local").out
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Detector().score([[1.0]]), "fit"),
        (lambda: Detector(scale="other"), "standard, robust"),
        (lambda: Detector().fit(np.eye(4)).score(np.eye(3)), "3 columns"),
        (lambda: Detector().fit(np.zeros((2, 2, 2))), "shape"),
        (lambda: sphere_depth([1, 2], [[1, np.nan]]), "NaN"),
        (lambda: sphere_depth([1, 2, 3], np.eye(2)), "3 columns"),
        (lambda: sphere_depth([1, 2], np.eye(2), r=-1), "positive"),
        (lambda: homogeneity_test(np.eye(9), np.eye(8)), "columns"),
    ],
)
def test_bad_arguments_raise_an_input_error(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_arrow_columns_and_frames_of_arrays_are_taken(rng):
    rows = rng.random((30, 2))
    assert Detector().fit(pa.chunked_array([rows[:, 0]])).features == ["x1"]
    detector = Detector().fit(rows)
    pd.testing.assert_frame_equal(detector.score(pd.DataFrame(rows)), detector.score(rows))


@pytest.mark.slow
def test_threads_can_share_a_detector_and_leave_the_host_as_it_was():
    script = """
import csv, time
from concurrent.futures import ThreadPoolExecutor
import numpy as np, threadpoolctl

def settings():
    return csv.field_size_limit(), threadpoolctl.threadpool_info()[0]["num_threads"]

threadpoolctl.threadpool_limits(2)
before = settings()
from sdcli import Detector

rows = np.random.default_rng(0).normal(size=(1500, 3))
detector = Detector().fit(rows)
with ThreadPoolExecutor(12) as pool:
    futures = [time.sleep(0.02) or pool.submit(detector.score, rows + 0.01) for _ in range(12)]
assert all(future.result().equals(futures[0].result()) for future in futures)
assert settings() == before
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=240)
