"""What a newcomer meets first: help, hints, and rows that can be found again."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, run, run_process

from sdcli.drift.align import Pool
from sdcli.report.plots.drift import column_figure


def test_a_path_in_place_of_a_command_points_to_check():
    assert "run: sdcli check 'my orders.csv'" in run_process("my orders.csv", code=2).err
    assert "sdcli check chek" not in run_process("chek", code=2).err


def test_help_leads_with_what_most_people_need():
    options = re.findall(r"│ +(--[a-z-]+)", run("score", "--help").out)
    assert options[:3] == ["--preset", "--explain", "--top"]
    assert options.index("--exclude") < options.index("--r")


@pytest.mark.parametrize(("command", "preset"), [("check", "auto"), ("score", "paper"), ("fit", "paper")])
def test_help_names_the_commands_own_default_preset(command, preset):
    text = re.sub(r"[│\s]+", " ", run(command, "--help").out)
    assert re.search(r"narrow one. \[default: \(?(\w+)", text)[1] == preset


def test_many_flags_under_the_default_point_to_auto(rng):
    pd.DataFrame(rng.lognormal(3, 1.5, (2000, 2)), columns=["price", "stock"]).to_csv("t.csv", index=False)
    assert "--preset auto" in run("score", "t.csv").err
    for chosen in (["--preset", "paper"], ["--alpha", "0.05"], ["--quiet"]):
        assert "--preset auto" not in run("score", "t.csv", *chosen).err


def test_a_row_is_named_by_its_id_however_little_room_there_is(rng):
    table = pd.DataFrame(rng.standard_normal((200, 30)).round(3)).add_prefix("a_long_name_for_reading_")
    table["order_id"] = [f"ORD-0000-1111-2222-3333-4444-{7000 + i}" for i in range(200)]
    table.iloc[122, 4] = -4000
    table.to_csv("t.csv", index=False)
    shown = run("score", "t.csv", "--preset", "auto", "--explain", "--format", "table", "--report", "r.html")
    assert shown.out.splitlines()[2].split()[:2] == ["123", table.order_id[122]]
    assert table.order_id[122] in Path("r.html").read_text().partition("<details")[0]


@pytest.mark.slow
def test_a_doubt_about_the_test_stands_beside_its_verdict(rng):
    for name in "ab":
        pd.DataFrame({"level": rng.standard_normal(600).cumsum()}).to_csv(f"{name}.csv", index=False)
    shown = run("htest", "a.csv", "b.csv", "--report", "r.html", code=1).out
    assert "changes that are not there" in Path("r.html").read_text().partition("</header>")[0]
    assert "Q(A, B)" not in shown
    assert "0.5 if" in run("htest", "a.csv", "b.csv", "--test", "q", code=(0, 1)).out


@pytest.mark.parametrize("offset", [0, 1e6])
def test_a_long_tail_is_not_drawn_as_one_bar(rng, offset):
    a, b = offset + rng.lognormal(0, 2, (2, 2000, 1))
    pool = Pool(["x"], a, b, (2000, 2000), [()], (np.zeros(1), np.zeros(1)), [], None)
    (axes,) = column_figure(pool, "x").axes
    assert all(patch.get_data().values.max() < 0.4 for patch in axes.patches)


def test_the_sample_shows_each_of_its_slips_and_nothing_else():
    run("check", SAMPLES / "parcels.csv", "--cells", "wrong.csv")
    table, cells = pd.read_csv(SAMPLES / "parcels.csv"), pd.read_csv("wrong.csv")
    wrong = (
        (table.city == "Portlnad")
        | ((table.city == "Denver") & (table.state != "CO"))
        | (table.arrived < table.sent)
        | table.kg.isin(["9999", "tbc"])
        | ((table.price + table.fee - table.total).abs() > 1)
        | table.duplicated()
    )
    assert set(cells.row) == set(table.index[wrong] + 1)


@pytest.mark.slow
def test_the_report_of_a_failed_batch_says_how_to_accept_it():
    run("fit", SAMPLES / "history", "--preset", "auto", "-o", "m.sdm")
    run("check", SAMPLES / "today_broken.csv", "--model", "m.sdm", "--report", "r.html", code=1)
    assert "sdcli accept" in Path("r.html").read_text().partition("</header>")[0]
