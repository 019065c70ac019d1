"""`check` spares most rows their depths and reads a file twice, and finds what it would without that."""

import numpy as np
import pandas as pd
import pytest
from checking import fit, level_of
from helpers import run

import sdcli
from sdcli.evidence.depths import DepthEvidence
from sdcli.model.fit import fit_own_table
from sdcli.observer import Observer
from sdcli.scoring.scorers import OwnRows
from sdcli.settings import FitSettings, ReadSettings, method_settings
from sdcli.tables.formats.delimited.table import DelimitedTable
from sdcli.tables.formats.memory import MemoryTable


def ring(rng, n):
    """Its centre is a hole, which no single cell shows."""
    angle = rng.uniform(0, 2 * np.pi, n)
    points = np.column_stack([np.cos(angle), np.sin(angle)]) * 5 + rng.normal(0, 0.05, (n, 2))
    return pd.DataFrame(points, columns=["x", "y"]).assign(kind=rng.choice(["a", "b"], n))


@pytest.fixture
def n_measured(monkeypatch):
    """Each call's number of rows that got the depth among their neighbours."""
    sizes, measure = [], DepthEvidence.measure

    def counted(self, rows, mode):
        sizes.append(len(rows.raw) * (self.name == "relations"))
        return measure(self, rows, mode)

    monkeypatch.setattr(DepthEvidence, "measure", counted)
    return sizes


@pytest.mark.parametrize("n", [9000, 24_000])
def test_no_row_above_a_limit_is_screened_out(n, rng):
    table = ring(rng, n).assign(size=rng.standard_t(2, n))
    table.loc[:20, ["x", "y"]] *= rng.random((21, 1))
    table.loc[rng.choice(n, 300), "x"] = np.nan
    table.loc[30, "size"] = np.inf
    settings = FitSettings(method_settings(preset="auto"))
    source = MemoryTable(table, "t", ReadSettings())
    scorer = OwnRows(fit_own_table(source, settings, Observer()))
    features = scorer.model.features
    raw = np.vstack([features.raw(chunk, features.names) for chunk in source.chunks()])

    outlyingness = scorer.score(raw).outlyingness
    for limit in (2.0, 4.2, 8.4, 15.0):
        assert scorer.may_exceed(limit, raw, np.empty((n, 0)))[outlyingness > limit].all()


def test_a_large_file_lists_its_odd_rows_and_measures_few_others(rng, n_measured):
    table = pd.DataFrame(rng.normal(50, 5, (100_000, 3)).round(2), columns=["a", "b", "c"])
    table["b"] = (table.a + rng.normal(0, 0.5, len(table))).round(2)
    table.loc[[7, 99_000], ["a", "b"]] = [38.0, 62.0]
    cells = sdcli.check(table).cells
    assert cells[cells.rule == "rows.odd"].row.tolist() == [8, 99_001]
    assert sum(n_measured) < 15_000  # most of them calibrate the model


def test_a_file_that_does_not_fit_in_memory_is_read_twice(rng, monkeypatch):
    passes, read = [], DelimitedTable._read
    monkeypatch.setattr("sdcli.tables.table._REPLAY_BYTES", 0)
    monkeypatch.setattr(DelimitedTable, "_read", lambda self: passes.append(1) or read(self))
    ring(rng, 20_000).to_csv("t.csv", index=False)
    run("check", "t.csv")
    assert len(passes) == 2


def test_short_rows_count_as_what_is_parsed_of_them(monkeypatch):
    passes, read = [], DelimitedTable._read
    monkeypatch.setattr("sdcli.tables.table._REPLAY_BYTES", 400_000)  # their text takes 100,000
    monkeypatch.setattr(DelimitedTable, "_read", lambda self: passes.append(1) or read(self))
    pd.DataFrame({"n": np.arange(20_000) % 7}).to_csv("t.csv", index=False)
    run("check", "t.csv")
    assert len(passes) == 2


def test_a_large_batch_is_scored_whole_only_if_its_first_rows_leave_a_doubt(rng, n_measured):
    fit([ring(rng, 1500) for _ in range(4)], "--preset", "auto")
    today = ring(rng, 5000)
    n_measured.clear()
    assert level_of("rows.odd", today) is None
    assert sum(n_measured) == 1024
    today.loc[4750:, ["x", "y"]] *= 0.5
    assert level_of("rows.odd", today) == "warn"
