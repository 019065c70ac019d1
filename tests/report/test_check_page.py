"""The charts of `check --report`."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import run

from sdcli.checks.result import Trend
from sdcli.history.limits import FigureScale
from sdcli.report.trend_chart import chart


def day(rng, n_blank):
    frame = pd.DataFrame({"<i>x": rng.normal(50, 5, 200), "y": rng.normal(9, 1, 200)})
    frame.iloc[:n_blank, 0] = np.nan
    return frame


@pytest.mark.slow
def test_a_finding_is_drawn_as_its_figure_along_the_past_batches(rng):
    Path("past").mkdir()
    for k in range(8):
        day(rng, 2 * k).to_csv(f"past/{k}&.csv", index=False)
    day(rng, 150).to_csv("new.csv", index=False)
    run("check", "new.csv", "--reference", "past", "--report", "o.html", code=1)
    page = Path("o.html").read_text()
    (svg,) = map(ElementTree.fromstring, re.findall("<svg.*?</svg>", page, re.DOTALL))
    assert [Path(each.text).name for each in svg.iter("title")] == [f"{k}&.csv: {k}%" for k in range(8)]
    *past, now = (float(each.get("cy")) for each in svg.iter("circle"))
    (limit,) = (float(re.split("[ H]", each.get("d"))[1]) for each in svg.findall("path[@class='limit']"))
    assert now < limit < min(past)
    assert (past[0] - past[-1]) / (past[0] - now) == pytest.approx(7 / 75, abs=0.002)
    assert "<i>x" not in page
    assert 'class="bars"' not in page


def test_bars_show_a_change_of_unit_and_a_limited_check_is_not_green(rng):
    day(rng, 0).to_csv("past.csv", index=False)
    day(rng, 0).eval("y = 100 * y").to_csv("new.csv", index=False)
    run("check", "new.csv", "--reference", "past.csv", "--report", "o.html", code=1)
    page = Path("o.html").read_text()
    assert page.count('class="bars"') == 1
    assert '<span class="level limited">volume: limited' in page


@pytest.mark.parametrize("scale", [FigureScale.SIZE, FigureScale.PLAIN, FigureScale.COUNT])
@pytest.mark.parametrize("values", [(), (0.0,), (3.0, 3.0), (1e-300, 1.7e308), (-1.7e308, 1.7e308)])
def test_every_mark_lies_in_the_picture(scale, values):
    drawn = chart(Trend(None, "x", scale, tuple(("a", each) for each in values), -np.inf, np.inf, 3.0))
    assert all(0 < mark.x < 340 and 0 < mark.y < 140 for mark in [*drawn.past, drawn.now, *drawn.ticks])
