import datetime
import decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import outlyingness, refusal, run, save

from sdcli import Detector


@pytest.mark.parametrize(
    ("name", "make", "is_feature"),
    [
        ("n", lambda rng: np.arange(100, 160), False),
        ("Unnamed: 0", lambda rng: rng.permutation(60), False),
        ("customerID", lambda rng: rng.integers(0, 10**6, 60), False),
        ("order_id", lambda rng: rng.integers(0, 10**6, 60), False),
        ("Transaction number", lambda rng: rng.integers(10**9, 10**10, 60), False),
        ("Doc Nbr", lambda rng: rng.integers(10**5, 10**5 + 20, 60), False),
        ("Property Reference", lambda rng: rng.permutation(600)[:60], False),
        ("Pageid", lambda rng: rng.integers(10**4, 10**5, 60), False),
        ("number of visits", lambda rng: rng.integers(1000, 9000, 60), True),
        ("floor number", lambda rng: rng.integers(0, 12, 60), True),
        ("amount paid", lambda rng: rng.integers(1000, 9000, 60), True),
        ("prepaid", lambda rng: rng.integers(1000, 9000, 60), True),
        ("created_at", lambda rng: rng.integers(1.7e9, 1.8e9, 60), False),
        ("when", lambda rng: 1_700_000_000 + np.cumsum(rng.integers(50, 70, 60)), False),
        ("time", lambda rng: np.arange(60) * 0.25, False),
        ("day", lambda rng: pd.date_range("2024-01-01", periods=60), False),
        ("code", lambda rng: [f"A{i}" for i in range(60)], False),
        ("blank", lambda rng: np.full(60, np.nan), False),
        ("height", lambda rng: np.sort(rng.choice(1000, 60, replace=False)), True),
        ("dose", lambda rng: np.arange(60) * 10, True),
        ("humid", lambda rng: rng.integers(0, 100, 60), True),
        ("heat_index", lambda rng: rng.integers(0, 100, 60), True),
        ("tube_id", lambda rng: rng.uniform(1, 2, 60), True),
        ("response_time", lambda rng: rng.uniform(1, 900, 60), True),
        ("ok", lambda rng: rng.random(60) < 0.5, True),
    ],
)
def test_roles(cloud, rng, name, make, is_feature):
    table = cloud.assign(**{name: make(rng)})
    table.to_csv("x.csv", index=False)
    assert (name in Detector().fit(table).features) == is_feature
    assert np.array_equal(outlyingness("x.csv"), outlyingness("cloud.csv")) != is_feature
    assert (repr(name) in run("score", "x.csv").err) != is_feature


def test_columns_option_overrides_the_id_rule(cloud):
    assert Detector(columns=["ID", "a"]).fit(cloud.assign(id=range(60))).features == ["a", "id"]


def test_columns_are_matched_by_name_without_regard_to_case_or_padding(cloud):
    cloud.assign(extra=1.5)[["c", "extra", "a", "b"]].rename(columns={"a": " A ", "c": "C"}).to_csv(
        "x.csv", index=False
    )
    np.testing.assert_array_equal(
        outlyingness("x.csv", "--reference", "cloud.csv"),
        outlyingness("cloud.csv", "--reference", "cloud.csv"),
    )


def test_an_ambiguous_match_is_refused(cloud):
    cloud.rename(columns={"a": "ab"}).to_csv("reference.csv", index=False)
    cloud.rename(columns={"a": "Ab"}).assign(aB=1).to_csv("x.csv", index=False)
    refusal("score", "x.csv", "--reference", "reference.csv").says("ambiguous", "'Ab'", "'aB'")


def test_exclude_may_name_a_column_of_the_batch_alone(cloud):
    cloud.assign(label=0).to_csv("x.csv", index=False)
    run("score", "x.csv", "--reference", "cloud.csv", "--exclude", "label")
    refusal("score", "x.csv", "--reference", "cloud.csv", "--exclude", "lable").says("'lable'")


@pytest.mark.parametrize(
    "token", ["", "NA", "N/A", "NaN", "null", "None", "-", "?", "#N/A", " n/a ", "offline", "-999.0"]
)
def test_missing_cells_take_the_median_of_the_reference(cloud, token):
    Path("gap.csv").write_text(f"a,b,c\n9.5,{token},3\n")
    Path("filled.csv").write_text(f"a,b,c\n9.5,{cloud['b'].median()},3\n")
    options = ["--reference", "cloud.csv", "--na", "offline", "--na", "-999"]
    assert outlyingness("gap.csv", *options) == pytest.approx(outlyingness("filled.csv", *options))
    assert "Scored 1 missing cell" in run("score", "gap.csv", *options).err


def test_skip_writes_the_row_without_scores_and_error_names_it(cloud):
    cloud.drop(3).to_csv("without.csv", index=False)
    cloud.loc[3, "c"] = np.nan
    cloud.to_csv("x.csv", index=False)
    found = run("score", "x.csv", "--missing", "skip").table()
    assert found.iloc[3, 3:].isna().all()
    np.testing.assert_allclose(found["outlyingness"].drop(3), outlyingness("without.csv"), rtol=1e-5)
    refusal("score", "x.csv", "--missing", "error").says("line 5", "'c'")
    refusal("score", "x.csv", "--missing", "error", "--reference", "cloud.csv").says("line 5", "'c'")


def test_a_row_with_no_feature_gets_no_score_and_an_infinite_row_is_flagged(cloud):
    lines = Path("cloud.csv").read_text().splitlines()
    Path("x.csv").write_text("\n".join([lines[0], ",,", "1,-inf,2", *lines[1:]]))
    found = run("score", "x.csv", "--explain").table()
    assert found.iloc[0].isna().all()
    assert found.loc[1, ["depth", "score", "anomaly", "reason"]].tolist() == [0, 1, True, "infinite b (-inf)"]
    np.testing.assert_array_equal(found["outlyingness"][2:], outlyingness("cloud.csv"))


@pytest.mark.parametrize("line", [2, 30, 61])
def test_a_word_among_numbers_is_an_error(cloud, line):
    table = cloud.astype(object)
    table.loc[line - 2, "b"] = "ERR"
    table.to_csv("x.csv", index=False)
    refusal("score", "x.csv").says("x.csv", f"line {line}", "'b'", "'ERR'")


@pytest.mark.slow
def test_types_hold_for_the_whole_file():
    body = "3,7,,OFF\n4,5,,OFF\n9,5,,OFF\n" * 350_000
    Path("x.csv").write_text(f"a,b,late,state\n{body}2.5,5,1.5,OFF\n3,5,,OFF\n")
    found = run("score", "x.csv", "--top", 1)
    assert found.table()["a"].tolist() == [2.5]
    assert "late" not in found.err.partition("Constant")[0]
    Path("x.csv").write_text(f"a,b,late,state\n{body}oops,5,,OFF\n")
    refusal("score", "x.csv", "--top", 1).says("line 1050002", "'oops'")
    Path("x.csv").write_text(f"a,b,late,state\n{body}" + "".join(f"3,5,,{i}.5\n" for i in range(9)))
    refusal("score", "x.csv", "--top", 1).says("line 2", "'OFF'")


def test_a_constant_column_changes_nothing_until_a_row_departs(cloud):
    reference = cloud.assign(valve=0.1)
    np.testing.assert_array_equal(
        Detector().fit_score(reference)["depth"], Detector().fit_score(cloud)["depth"]
    )
    batch = reference.iloc[[0, 0, 0, 0]].assign(valve=[0.1, float(np.float32(0.1)), 0.11, 7.0])
    found = Detector().fit(reference).score(batch, explain=True, threshold=0)
    same, single_precision, near, far = found["outlyingness"]
    assert same == single_precision < near < far
    assert found["reason"].iloc[3].startswith("changed valve (7, always 0.1)")


def test_rare_and_unseen_categories_score_higher(rng):
    reference = pd.DataFrame(
        {"x": rng.standard_normal(400), "region": ["NA"] * 200 + ["EU"] * 197 + ["AP"] * 3}
    )
    detector = Detector(categorical=["region"]).fit(reference)
    found = detector.score(
        pd.DataFrame({"x": 0.0, "region": ["NA", "AP", "Mars"]}), explain=True, threshold=0
    )
    assert found["outlyingness"].is_monotonic_increasing
    assert found["outlyingness"].is_unique
    assert found["reason"].tolist()[1:] == ["rare region (AP, 0.75% of rows)", "unseen region (Mars)"]


def test_parquet_types_are_read_and_pass_through(cloud, rng):
    flags = rng.random(60) < 0.5
    table = pa.table(
        {
            "a": pa.array([decimal.Decimal(f"{x:.3f}") for x in cloud["a"]], pa.decimal128(9, 3)),
            "b": pa.array(cloud["b"]).dictionary_encode(),
            "c": pa.array(cloud["c"], mask=np.arange(60) == 4),
            "ok": flags,
            "site": pa.array(["n", "s"] * 30).dictionary_encode(),
            "when": [datetime.datetime(2024, 1, 1, i % 24) for i in range(60)],
            "tags": [[{"k": i}] for i in range(60)],
            "blob": [bytes([255, i]) for i in range(60)],
            "nothing": pa.nulls(60),
        }
    )
    pq.write_table(table, "x.parquet")
    cloud.assign(c=cloud["c"].mask(cloud.index == 4), ok=flags).to_csv("x.csv", index=False)
    run("score", "x.parquet", "-o", "o.parquet")
    written = pq.read_table("o.parquet")
    assert written.select(table.column_names).equals(pq.read_table("x.parquet"))
    np.testing.assert_array_equal(written["outlyingness"], outlyingness("x.csv"))
    assert run("score", "x.parquet", "--top", 1).table().loc[0, ["tags", "blob"]].tolist() == [
        '[{"k":59}]',
        "ff3b",
    ]
    assert '"tags":[{"k":59}]' in run("score", "x.parquet", "--top", 1, "--format", "jsonl").out


@pytest.mark.slow
def test_limits_are_refused(rng):
    refusal("score", save("wide.csv", rng.integers(0, 9, (3, 10_001)) + 0.5)).says(
        "10,001 features", "10,000"
    )
    pd.DataFrame({"x": rng.random(1001), "kind": [f"k{i}" for i in range(1001)]}).to_csv(
        "many.csv", index=False
    )
    refusal("score", "many.csv", "--categorical", "kind").says("'kind'", "1,000 categories")
    Path("long.csv").write_text('a,b\n1.5,x\n2.5,"' + "y\n" * 9_000_000 + '"\n')
    refusal("score", "long.csv").says("line 3", "16 MiB")
