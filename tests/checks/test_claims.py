"""On generated tables: a sound one nearly always passes, and each sentence about a faulty one is true."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from sound_tables import sound_table

import sdcli

QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
TOWNS = {"Portland": "OR", "Salem": "OR", "Tacoma": "WA", "Spokane": "WA", "Fresno": "CA", "Oakland": "CA"}


@pytest.mark.slow
def test_sound_tables_nearly_always_pass():
    findings = {seed: sdcli.check(sound_table(seed)).findings for seed in range(120)}
    warned = {seed: [each.message for each in found] for seed, found in findings.items() if found}
    assert len(warned) <= 4, warned
    # A long tail puts a value far out now and then. Nothing else comes by chance.
    assert {each.rule for found in findings.values() for each in found} <= {"rows.odd", "values.size"}


def deliveries(rng):
    n = rng.choice([150, 400, 900])
    town = rng.choice(list(TOWNS), n)
    goods, freight = rng.integers(100, 10 ** rng.integers(3, 9), (2, n))
    lightest = rng.normal(50, 8, n).round(1)
    table = {
        "delivery_id": [f"D-{k:05}" for k in range(n)],
        "day": pd.date_range("2021-01-01", periods=n).strftime("%Y-%m-%d"),
        "town": town,
        "state": [TOWNS[each] for each in town],
        "goods": goods,
        "freight": freight,
        "total": goods + freight,
        "min_kg": lightest,
        "max_kg": (lightest + rng.exponential(3, n)).round(1),
        "minutes": rng.integers(1, 60, n),
        "remark": [
            f"The parcel {k} was left with a neighbour on the second floor of the house" for k in range(n)
        ],
    }
    return pd.DataFrame(table).astype(str).astype(object)


#: A column, and what some of its cells become.
FAULTS = [
    ("goods", lambda t: ""),
    ("freight", lambda t: "unknown"),
    ("total", lambda t: (t.total.astype(int) + 7).astype(str)),
    ("total", lambda t: "-1"),
    ("minutes", lambda t: "9999"),
    ("minutes", lambda t: "-" + t.minutes),
    ("minutes", lambda t: t.minutes + "-"),
    ("max_kg", lambda t: (t.min_kg.astype(float) - 1).round(1).astype(str)),
    ("min_kg", lambda t: t.min_kg.str.replace(".", "0")),
    ("town", lambda t: "Portlnad"),
    ("town", lambda t: t.town.str.upper()),
    ("town", lambda t: "NULL"),
    ("state", lambda t: t.state.map({"OR": "WA"}).fillna("OR")),
    ("remark", lambda t: t.remark + " "),
    ("delivery_id", lambda t: t.delivery_id.shift(1, fill_value="D-00001")),
]


def faulty_table(seed):
    rng = np.random.default_rng(seed)
    sound = deliveries(rng)
    table = sound.copy()
    for k in rng.choice(len(FAULTS), 5, replace=False):
        column, spoil = FAULTS[k]
        is_spoilt = table.index.isin(rng.choice(len(table), rng.integers(1, 4)))
        table[column] = table[column].mask(is_spoilt, spoil(sound))
    table = table.drop(range(70, 70 + rng.choice([0, 4])))
    return pd.concat([table, table.sample(rng.choice([0, 3]), random_state=seed)], ignore_index=True)


def numbers(cells):
    """A dash at the end is a minus sign."""
    return pd.to_numeric(cells.str.replace(r"^(.*)-$", r"-\1", regex=True), errors="coerce")


def whole(text):
    return int(text.replace(",", ""))


def wrong_sums(table, said):
    total, parts = numbers(table[said["column"]]), said["parts"].replace("−", "-")
    expected = table.apply(numbers).eval(parts)
    assert (total + expected).notna().sum() == whole(said["of"])
    return (total - expected).abs() > 0


def wrong_orders(table, said):
    lower, upper = numbers(table[said["column"]]), numbers(table[said["upper"]])
    assert (lower + upper).notna().sum() == whole(said["of"])
    return lower > upper


def fillers(table, said):
    values = numbers(table[said["column"]])
    is_filler = values == float(said["value"])
    assert getattr(values[~is_filler], {"most": "max", "least": "min"}[said["side"]])() == float(said["end"])
    return is_filler


def negatives(table, said):
    values = numbers(table[said["column"]])
    assert (values >= 0).sum() == whole(said["others"])
    return values < 0


def out_of_range(table, said):
    values, low, high = numbers(table[said["column"]]), float(said["low"]), float(said["high"])
    assert {low, high} <= set(values)
    return (values < low) | (values > high)


def one_slip(table, said):
    cells = table[said["column"]]
    assert (cells == ast.literal_eval(said["meant"])).sum() == whole(said["others"])
    return cells == ast.literal_eval(said["written"])


def outvoted(table, said):
    cells, is_outvoted = table[said["column"]], False
    for key in said["keys"].split(" or "):
        usual = cells.groupby(table[key]).transform(lambda each: each.mode()[0])
        is_outvoted |= (cells != usual) & table[key].isin([*TOWNS, *TOWNS.values()])
    return is_outvoted


def cells_where(marks):
    return lambda table, said: marks(table[said["column"]])


#: How a sentence reads after its column, and the rows of which that is true.
SENTENCES = {
    r"is not (?P<parts>\w+ [+−] \w+) in \S+ rows? of (?P<of>\S+)": wrong_sums,
    r"is above (?P<upper>\w+) in \S+ rows? of (?P<of>\S+)": wrong_orders,
    r"is (?P<value>\S+) in .* missing value; otherwise it is at (?P<side>\w+) (?P<end>[-\d.]+):": fillers,
    r"is negative in .*, and in (?P<others>\S+) it is not": negatives,
    r"is out of range .*; otherwise it is (?P<low>\S+) to (?P<high>[-\d.]+)[:,]": out_of_range,
    rf"is (?P<written>{QUOTED}) in .*, and (?P<meant>{QUOTED}) in (?P<others>\S+):": one_slip,
    r"is not the usual one for its (?P<keys>[\w ]+?) in \d": outvoted,
    "is nearly always filled, but blank": cells_where(lambda cells: cells == ""),
    "is no number": cells_where(lambda cells: numbers(cells).isna() & (cells != "")),
    "ends in a dash": cells_where(lambda cells: cells.str.endswith("-")),
    "has stray spaces": cells_where(lambda cells: cells != cells.str.strip()),
    "has stray case": cells_where(lambda cells: cells.str.title().isin(TOWNS) & ~cells.isin(TOWNS)),
    "holds a word for a missing value": cells_where(lambda cells: cells == "NULL"),
    "repeats that of an earlier row": lambda table, said: (
        table[said["column"]].duplicated() & ~table.duplicated()
    ),
}


def rows_meant(table, message):
    if re.match(r"\S+ rows? repeats? an earlier row", message):
        return table.duplicated()
    for sentence, rows in SENTENCES.items():
        if said := re.match(rf"(?P<column>\w+) {sentence}", message):
            return rows(table, said)
    raise AssertionError(f"nothing recomputes {message!r}")


def check_hole(table, message):
    n_skipped, start, end = re.fullmatch(r"day skips (\d+) steps, from (\S+) to (\S+)\.", message).groups()
    days = pd.date_range(start, end).strftime("%Y-%m-%d")
    assert days.isin(table.day).tolist() == [True, *[False] * int(n_skipped), True]


def check_rows_and_examples(table, finding, cells):
    rows = sorted(set(cells.row))
    assert finding.count == len(rows)
    assert re.search(rf"\b{len(rows)} rows?\b", finding.message)
    pointer = r"(\d+)(?: \((D-\d+)?(?:, )?(?:first in row (\d+))?\))?(?=,| and|\.)"
    named = re.findall(pointer, finding.message.rpartition(": row")[2])
    assert [int(row) for row, _, _ in named] == rows[:3]
    for row, id_, original in named:
        own_id = table.delivery_id[int(row) - 1]
        first = list(table.delivery_id).index(own_id) + 1
        assert id_ in ("", own_id)
        assert original == (str(first) if finding.check == "duplicates" else "")
    for key, value in re.findall(rf"where (\w+) is ({QUOTED})\)", finding.message):
        assert table[key][rows[0] - 1] == ast.literal_eval(value)
    for cell in cells[cells.column.notna()].itertuples():
        assert cell.value == table[cell.column][cell.row - 1]
    for written, meant in re.findall(f"({QUOTED}) instead of ({QUOTED})", finding.message):
        assert written != meant
        assert any(ast.literal_eval(written).strip("…") in value for value in cells.value)


def check_columns_together(finding, cells):
    counts = re.findall(r"[:;] (\w+) in (\d+)", finding.message)
    assert {name: int(count) for name, count in counts} == cells.column.value_counts().to_dict()
    assert finding.message.startswith(f"{len(counts)} columns")
    assert finding.count == cells.row.nunique()


@pytest.mark.parametrize("seed", range(40))
def test_every_count_and_claim_is_true_of_the_table(seed):
    table = faulty_table(seed)
    result = sdcli.check(table)
    assert result.findings
    for finding in result.findings:
        if finding.rule == "freshness.hole":
            check_hole(table, finding.message)
            continue
        cells = result.cells[result.cells.rule == finding.rule]
        cells = cells[cells.column.isin(finding.columns) | cells.column.isna()]
        if re.match(r"\d+ columns have", finding.message):
            check_columns_together(finding, cells)
            continue
        check_rows_and_examples(table, finding, cells)
        if finding.rule == "rows.odd":
            continue  # tests/scoring holds its reasons
        meant = set(table.index[rows_meant(table, finding.message)] + 1)
        taken = re.search(r"Another finding counts (\d+) more", finding.message)
        assert set(cells.row) <= meant, finding.message
        assert len(meant) == finding.count + (int(taken[1]) if taken else 0), finding.message
