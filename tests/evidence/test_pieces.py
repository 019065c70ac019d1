"""Each piece of evidence by itself."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, brute_depth
from scipy.stats import norm

from sdcli.evidence.base import Training
from sdcli.evidence.category import Category
from sdcli.evidence.constant import Constant
from sdcli.evidence.decimals import Decimals
from sdcli.evidence.depths import Crowd, Plain, Relations
from sdcli.evidence.filler import FillerEvidence
from sdcli.evidence.frame import learn_frame
from sdcli.evidence.reasons import Cell
from sdcli.evidence.regression import Regression
from sdcli.evidence.sign import Sign
from sdcli.evidence.spelling import Spelling
from sdcli.evidence.tail import Tail
from sdcli.features.feature import UNSEEN
from sdcli.mode import Mode
from sdcli.model.fit import fit_own_table
from sdcli.observer import Observer
from sdcli.settings import FitSettings, ReadSettings, method_settings
from sdcli.tables.formats.memory import MemoryTable

NORMAL = norm.ppf((np.arange(2000) + 0.5) / 2000)


def fitted(**columns):
    table = MemoryTable(pd.DataFrame(columns), "t", ReadSettings())
    return fit_own_table(table, FitSettings(method_settings(preset="auto")), Observer())


def learned(kind, mode=Mode.NEW, **columns):
    """Return the evidence as it comes back from its section, or None."""
    found = fitted(**columns)
    raw = found.profile.sample
    frame = learn_frame(found.model.features, raw, raw, len(raw))
    piece = kind.learn(Training(frame, frame.rows(raw), mode, raw, {}, slice(None)))
    return piece and kind.load(piece.save(), frame)


def surprise(piece, *values, mode=Mode.NEW):
    return piece.surprise(piece.frame.rows(np.array(values, dtype=float)[:, None]), mode)[:, 0].tolist()


def reason(piece, value, mode=Mode.NEW):
    column = piece.frame.reference[:, 0]
    remark = piece.reason(
        Cell(piece.frame.features[0], 0, value, column, len(column) if mode is Mode.OWN else None)
    )
    return remark and (remark.word, remark.detail)


def test_tail_is_near_the_log_survival_on_both_sides():
    tail = learned(Tail, x=NORMAL.round(2))
    assert surprise(tail, -2, 2, np.nan) == pytest.approx([-norm.logsf(2), -norm.logsf(2), 0], abs=0.3)
    assert reason(tail, 9) == ("high", f"never above {NORMAL[-1]:.2f}")
    assert reason(tail, 3) is None


def test_sign_counts_only_where_a_column_stops_at_zero():
    negative, zero, positive = surprise(learned(Sign, x=np.exp(NORMAL)), -1, 0, 1e-9)
    assert negative > zero > positive == 0
    assert learned(Sign, x=NORMAL) is None


def test_decimals_beyond_the_columns_are_odd():
    decimals = learned(Decimals, x=NORMAL.round(1))
    assert np.flatnonzero(surprise(decimals, 0.3, 0.35, 1, np.nan)).tolist() == [1]
    assert reason(decimals, 0.35) == ("odd", "usually has 1 decimal")
    assert learned(Decimals, x=NORMAL) is None


def test_a_filler_is_a_fault_in_its_own_table_and_meant_in_a_reference():
    values = np.append(NORMAL, [-999] * 7)
    filler = learned(FillerEvidence, Mode.OWN, x=values)
    assert np.flatnonzero(surprise(filler, -999, -998, 0)).tolist() == [0]
    assert reason(filler, -999, Mode.OWN) == ("repeated", "in 7 rows")
    assert learned(FillerEvidence, Mode.NEW, x=values) is None


def test_a_category_is_as_surprising_as_its_share_and_a_new_one_less_so_in_an_open_set():
    closed = learned(Category, pet=["ant"] * 750 + ["bee"] * 250)
    codes = map(closed.frame.features[0].categories.index, ["ant", "bee"])
    assert surprise(closed, *codes, np.nan) == pytest.approx([-np.log(0.75), -np.log(0.25), 0])
    open_set = learned(Category, pet=["ant"] * 750 + ["bee"] * 230 + [c * 4 for c in "cdefghijklmnopqrstuv"])
    assert surprise(open_set, UNSEEN) == pytest.approx([-np.log(20 / 1000)], abs=0.02)
    assert surprise(closed, UNSEEN)[0] > np.log(1000)


def test_a_constant_that_changes_more_is_more_surprising():
    constant = learned(Constant, valve=[2.0] * 2000, x=NORMAL)
    raw = np.array([[2, 0], [np.nan, 0], [2.001, 0], [200, 0], [2000, 0]])
    same, gap, slight, large, tenfold = constant.surprise(constant.frame.rows(raw), Mode.NEW)[:, 0]
    assert same == gap == 0
    assert np.log(2000) < slight < large
    assert tenfold - large == pytest.approx(np.log(1998 / 198), abs=1e-3)


def test_a_slip_of_a_key_names_what_was_meant():
    towns = ["London"] * 300 + ["Paris"] * 200 + ["Lodnon", "Oslo"]
    spelling = learned(Spelling, Mode.OWN, town=towns)
    codes = [spelling.frame.features[0].categories.index(town) for town in ["Lodnon", "Oslo", "London"]]
    assert np.flatnonzero(surprise(spelling, *codes, UNSEEN, np.nan)).tolist() == [0]
    assert reason(spelling, codes[0]) == ("misspelt", "usually London")
    assert learned(Spelling, Mode.NEW, town=towns) is None


def test_regression_finds_a_wrong_total_and_names_it_first(rng):
    fare, tip = rng.lognormal(2, 0.5, (2, 1000))
    regression = learned(Regression, fare=fare, tip=tip, total=fare + tip)
    rows = regression.frame.rows(np.array([[7, 8, 15], [7, 8, 17], [7, np.nan, 17]]))
    right, wrong, unknown = regression.measure(rows, Mode.NEW)
    assert max(right, unknown) < 3 < 10 < wrong
    total, *parts = regression.reasons(rows)[1].suspects
    assert (total, sorted(parts)) == (2, [0, 1])


@pytest.mark.parametrize("kind", [Crowd, Relations, Plain])
def test_a_depth_is_the_sphere_depth_of_its_points(kind, rng):
    x, noise = rng.standard_normal((2, 300))
    depth = fitted(x=x, y=np.exp(x + noise)).model.baseline.evidence.depths[kind.name]
    raw, points = np.array([[0.0, 1.0], [1.0, 0.5]]), depth.points_of(depth.frame.reference)
    expected = [brute_depth(z, points, 0.1 * depth.s**0.5, depth.s) for z in depth.points_of(raw)]
    measured = depth.measure(depth.frame.imputed(depth.frame.rows(raw)), Mode.NEW)
    np.testing.assert_allclose(np.exp(-(measured**2)), expected, rtol=0.03)


def test_the_manual_shows_a_real_file():
    listing = (ROOT / "sdcli" / "evidence" / "decimals.py").read_text()
    assert f"```py\n{listing}```" in (ROOT / "docs" / "code.md").read_text()
