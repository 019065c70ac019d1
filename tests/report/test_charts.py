"""What the charts of a report are drawn from."""

import numpy as np
import pandas as pd
import pytest
from checking import accept, fit, fit_with, history, in_part, orders

from sdcli import Detector
from sdcli.checks.charts import history_trends
from sdcli.checks.rules import RULES
from sdcli.modelfile.codec import read_model


def result_of(batch):
    return Detector.load("m.sdm").check(batch)


def bars(batch):
    """Return each label's share of the past rows, and of the batch's."""
    (chart,) = result_of(batch).comparisons
    return dict(zip(chart.labels, zip(chart.history, chart.batch, strict=True), strict=True))


def past_trends():
    trends = history_trends(history(), read_model("m.sdm").model.fit_settings(1), RULES)
    return {(each.column, each.about): each for each in trends}


def test_bars_of_numbers_show_those_beyond_the_past_and_the_blanks(rng):
    batch = fit_with(rng, 6, 200)
    shares = bars(batch.assign(weight=in_part(100 * batch.weight, 0.01, np.nan)))
    *_, above, blank = shares
    assert (above.split()[0], blank) == ("above", "blank")
    assert (shares[above][1], shares[blank]) == (0.99, (0, 0.01))


def test_bars_of_categories_show_each_value(rng):
    batch = fit_with(rng, 6)
    shares = bars(batch.replace("web", "www"))
    assert shares["'www'"] == (0, (batch.channel == "web").mean())
    assert shares["'web'"] == (pytest.approx(1 / 3, abs=0.05), 0)


def test_a_constant_has_a_bar_of_its_own(rng):
    batch = fit_with(rng, 6, fee=lambda day, n: 5.0)
    assert bars(batch.assign(fee=500.0)) == {"5": (1, 0), "above 5": (0, 1)}


def test_words_among_numbers_are_not_drawn_as_blanks(rng):
    batch = fit_with(rng, 6, 200)
    words = batch.assign(weight=in_part((100 * batch.weight).astype(object), 0.01, "n.d."))
    accept(batch.assign(weight=in_part(batch.weight.astype(object), 0.01, "n.d.")))
    assert list(bars(words))[-1] == "unreadable"


def test_a_finding_draws_its_column_and_only_the_limit_that_it_crossed(rng):
    batch = fit_with(rng, 6)
    small, large = (result_of(batch.assign(weight=k * batch.weight)).findings[0].trend for k in (0.01, 100))
    assert (small.column, small.high, large.low) == ("weight", None, None)
    assert small.now < small.low < 9 < large.high < large.now


def test_a_figure_of_the_whole_batch_is_drawn_for_no_column(rng):
    batch = fit_with(rng, 8, options=("--by", "channel"))
    (finding,) = result_of(batch.replace("web", "app")).findings
    assert (finding.rule, finding.trend.column) == ("volume.group", None)


def test_the_parts_of_one_file_are_numbered_and_its_size_stands_alone(rng):
    fit([orders(rng, 0, 600)])
    trends = past_trends()
    names = [name for name, _ in trends["weight", "share of rows that are blank"].points]
    assert names == [*(f"past/000.csv, part {k}" for k in range(1, 13)), "past/000.csv"]
    assert trends[None, "rows"].points == (("past/000.csv", 600),)


def test_sizes_are_drawn_by_file_although_the_first_were_cut_into_parts(rng):
    fit([orders(rng, 0), orders(rng, 1)])
    for day in range(2, 6):
        accept(orders(rng, day), f"{day}.csv")
    names = [name for name, _ in past_trends()[None, "rows"].points]
    assert names == ["past/000.csv", "past/001.csv", *(f"{day}.csv" for day in range(2, 6))]


def test_a_drawn_limit_allows_for_small_batches_and_is_left_out_where_no_share_can_cross_it(rng):
    fit(pd.DataFrame({"kg": rng.normal(9, 0.1, 25), "note": None}) for _ in range(6))
    trends = past_trends()
    # Four sampling errors of 25 rows are 0.4 on the scale arcsin √p.
    assert trends["kg", "share of rows that are blank"].high == pytest.approx(np.sin(0.4) ** 2)
    assert trends["note", "share of rows that are blank"].high is None
    assert trends["kg", "typical size of the values that are not 0"].high == pytest.approx(2.5 * 9, rel=0.02)
