from pathlib import Path

import pandas as pd
import pytest
from helpers import refusal, run, save


@pytest.mark.parametrize(
    "option",
    [
        ["--r", 2],
        ["--scale", "robust"],
        ["--preset", "local"],
        ["--method", "lspd"],
        ["--seed", 1],
        ["--max-reference", "all"],
        ["--columns", "a"],
        ["--exclude", "a"],
        ["--categorical", "a"],
    ],
)
def test_an_option_that_contradicts_the_model_is_an_error(cloud, option):
    run("fit", "cloud.csv", "-o", "m.sdm")
    refusal("score", "cloud.csv", "--model", "m.sdm", *option).says(option[0], "contradicts")


def test_a_batch_with_no_rows_gives_a_header(cloud):
    Path("x.csv").write_text("a,b,c\n")
    for options in ([], ["--fdr", 0.1, "--top", 3, "--fail-over", "0%"]):
        result = run("score", "x.csv", "--reference", "cloud.csv", *options)
        assert (result.code, result.out) == (0, "a,b,c,depth,score,outlyingness,p_value,anomaly\n")
    run("score", "x.csv", "--reference", "cloud.csv", "-o", "o.parquet")
    assert pd.read_parquet("o.parquet").shape == (0, 8)


def test_fail_over_exits_1_only_above_its_limit_and_still_writes(rng):
    save("reference.csv", rng.uniform(size=(500, 2)))
    save("x.csv", [[0.5, 0.5]] * 98 + [[9, 9]] * 2)
    for limit, code in (("2", 0), ("1", 1), ("2%", 0), ("1.9%", 1)):
        run(
            "score",
            "x.csv",
            "--reference",
            "reference.csv",
            "--fail-over",
            limit,
            "--top",
            1,
            "-o",
            f"{limit}.csv",
            code=code,
        )
        assert len(pd.read_csv(f"{limit}.csv")) == 1


def test_a_feature_that_is_blank_in_every_row_is_a_warning(cloud):
    cloud[:59].to_csv("reference.csv", index=False)
    cloud.assign(c=None).to_csv("x.csv", index=False)
    for output in ("o.csv", "out/"):
        said = run("score", "x.csv", "--reference", "reference.csv", "--quiet", "-o", output).err
        assert said.startswith("warning: Blank in every row of ")
        assert said.endswith("'c'.\n")
    assert run("score", "cloud.csv", "--reference", "reference.csv", "--quiet").err == ""
