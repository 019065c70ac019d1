"""What `info` says of a model's past batches."""

import json
import re
import shutil
import time
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest
from checking import fit, history, orders
from helpers import ROOT, refusal, run

from sdcli.checks.charts import history_trends
from sdcli.checks.rules import RULES
from sdcli.modelfile.codec import read_model
from sdcli.report.info_page import MOST_CHARTS


def captions(path):
    return re.findall("<figcaption>(.*?)</figcaption>", Path(path).read_text())


@pytest.fixture
def model(rng):
    """Fitted on six files, in which blanks come and go in one column. Then one passes, and one fails."""
    for k in range(8):
        frame = pd.DataFrame({"x": rng.normal(50, 5, 200), "<i>y": rng.normal(9, 1, 200)})
        frame.iloc[: 200 if k == 7 else 40 * (k % 2), 1] = None
        frame.to_csv(f"[b]&{k}.csv", index=False)
    run("fit", *(f"[b]&{k}.csv" for k in range(6)), "-o", "m.sdm")
    run("check", "[b]&6.csv", "[b]&7.csv", "--model", "m.sdm", "--update", code=1)
    return "m.sdm"


def test_the_last_batches_are_listed_with_their_verdicts(model):
    batches = json.loads(run("info", model, "--json").out)["last_batches"]
    assert [each["verdict"] for each in batches] == ["fitted"] * 6 + ["pass", "fail"]
    when = datetime.fromisoformat(batches[-1].pop("time")).timestamp()
    assert Path("[b]&7.csv").stat().st_mtime - 2 <= when <= time.time()
    expected = {"batch": "[b]&7.csv", "rows": 200, "verdict": "fail", "rules": ["blanks.more"]}
    assert {key: batches[-1][key] for key in expected} == expected
    assert re.search(r"\[b\]&7\.csv .* 200 +fail +blanks\.more", run("info", model).out)


def test_the_page_draws_the_rows_and_then_what_has_moved_most(model):
    run("info", model, "--report", "o.html")
    page = Path("o.html").read_text()
    assert captions("o.html")[:2] == ["rows", "<b>&lt;i&gt;y</b>: share of rows that are blank"]
    assert re.findall(r"<title>\[b\]&amp;\d.csv: (.*?)<", page)[7:14] == ["0%", "20%"] * 3 + ["0%"]
    assert "The last batch failed." in page
    assert "<i>y" not in page


def test_the_page_of_a_wide_table_is_bounded(rng):
    pd.DataFrame(rng.normal(size=(300, 100))).add_prefix("c").to_csv("wide.csv", index=False)
    run("fit", "wide.csv", "-o", "m.sdm")
    run("info", "m.sdm", "--report", "o.html")
    assert len(captions("o.html")) == MOST_CHARTS
    assert "Not drawn" in Path("o.html").read_text()


def test_old_models_are_drawn_or_refused():
    for release in ("0.1.0", "0.2.0"):
        shutil.copy(sorted((ROOT / "tests/contract" / release / "models").glob("*.sdm"))[0], f"{release}.sdm")
    assert "no past batches" in refusal("info", "0.1.0.sdm", "--report", "o.html").err
    assert "already an input" in refusal("info", "0.2.0.sdm", "--report", "0.2.0.sdm").err
    run("info", "0.2.0.sdm", "--report", "o.html")
    assert captions("o.html")


def test_a_trend_has_the_limits_that_its_rule_goes_by(rng):
    fit([orders(rng, day) for day in range(6)])
    fitted = read_model("m.sdm").model
    trends = {
        (each.column, each.about): each for each in history_trends(history(), fitted.fit_settings(1), RULES)
    }
    limits = {key: (each.low is not None, each.high is not None) for key, each in trends.items()}
    assert limits["weight", "typical size of the values that are not 0"] == (True, True)
    assert limits["weight", "share of rows that are blank"] == (False, True)
    assert limits["time", "days by which the latest date has advanced"] == (False, False)
    assert ("channel", "share of rows that hold another kind of value") not in limits
