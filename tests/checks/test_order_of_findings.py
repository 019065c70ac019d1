"""What comes first among a file's findings, and what shares one."""

import numpy as np
import pandas as pd
from checking import messages, with_column
from helpers import run

import sdcli

TOWNS = ["Portland", "Tacoma", "Fresno"]


def survey(rng, n=6000):
    table = pd.DataFrame({"id": range(n), "pay": rng.normal(50, 5, n).round(2).astype(object)})
    return table.assign(**{name: rng.choice(TOWNS, n) for name in ("home", "work", "born")})


def test_wrong_numbers_come_first_then_rows_then_names_then_looks(rng):
    table = survey(rng)
    table.loc[:40, "home"] += " "
    table.loc[50:55, "work"] = "Portlnad"
    table.loc[70, "pay"] = "tbc"
    table = pd.concat([table, table[100:103]])
    rules = [each.rule for each in sdcli.check(table).findings]
    assert rules == ["schema.type", "duplicates.rows", "format.spelling", "format.stray"]


def test_a_cosmetic_rule_gives_one_finding_for_all_its_columns(rng):
    table = survey(rng)
    table.loc[[3, 4, 5], "home"] = "Fresno "
    table.loc[[5, 6], "work"] = " Tacoma"
    table.loc[9, "born"] = "Tacoma "
    result = sdcli.check(table)
    (finding,) = result.findings
    assert (finding.columns, finding.count, len(result.cells)) == (("home", "work", "born"), 5, 6)
    assert finding.message == (
        "3 columns have stray characters: home in 3 rows ('Fresno ' instead of 'Fresno': "
        "rows 4 (id 3), 5 (id 4) and 6 (id 5)); work in 2; born in 1."
    )
    (finding,) = sdcli.check(table, skip=["format.stray:home"]).findings
    assert (finding.columns, finding.count) == (("work", "born"), 3)


def test_row_numbers_have_no_separator_and_an_id_that_is_the_number_is_not_repeated(rng):
    table = survey(rng).assign(id=range(1, 6001))
    table.loc[[960, 5754, 5845], "pay"] = "tbc"
    assert messages(table) == ["pay is no number in 3 rows ('tbc'): rows 961, 5755 and 5846."]


def test_a_copy_names_its_original_across_chunks(rng):
    table = pd.DataFrame(rng.normal(size=(70_000, 2)), columns=["a", "b"])
    table.loc[[40_000, 69_999]] = table.loc[[7, 7]].to_numpy()
    (finding,) = sdcli.check(table, skip=["rows"]).findings
    assert finding.message.endswith("rows 40001 (first in row 8) and 70000 (first in row 8).")


def test_the_terminal_shows_the_rule_as_skip_takes_it():
    with_column(np.append(np.arange(50) % 17, "tbc")).to_csv("t.csv", index=False)
    level, rule, *_ = run("check", "t.csv").out.splitlines()[1].split()
    assert (level, rule) == ("warn", "schema.type")
    assert run("check", "t.csv", "--skip", rule).out.startswith("PASS")
