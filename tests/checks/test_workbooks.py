"""Workbooks as people make them."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from helpers import refusal, run

HEADER = ["van", "town", "kg"]


def vans(n=20, start=0):
    return [[f"V{k:02}", ["Ely", "Rye"][k % 2], 40 + (k * 37 % 100) / 8] for k in range(start, start + n)]


def save(*rows, merged=(), cells=None, **more_sheets):
    book = openpyxl.Workbook()
    book.active.title = "First"
    for row in rows:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    for address, value in (cells or {}).items():
        book.active[address] = value
    for name, others in more_sheets.items():
        sheet = book.create_sheet(name)
        for row in others:
            sheet.append(row)
    book.save("t.xlsx")
    return book


def results(*options):
    return [json.loads(line) for line in run("check", "t.xlsx", "--json", *options).out.splitlines()]


def said(*options):
    """Return the number of rows, and what each rule says."""
    (result,) = results(*options)
    return result["rows"], {each["rule"]: each["message"] for each in result["findings"]}


def test_a_title_above_a_plain_table_is_no_finding():
    save(["Deliveries in spring"], [], *([None, *row] for row in [HEADER, *vans()]))
    assert said() == (20, {})


def test_findings_and_cells_have_the_sheets_addresses():
    rows = [["Spring"], [], HEADER, *vans(8), [], *vans(12, 8), vans(1, 3)[0]]
    book = save(*([None, *row] for row in rows), cells={"D17": "ask Tom"})
    _, messages = said("--cells", "c.csv")
    assert messages["schema.type"] == "kg is no number in 1 row ('ask Tom'): D17 (V12)."
    assert messages["duplicates.rows"].endswith("B25:D25 (V03, first in row 7).")
    assert "An empty row among the data was passed over (row 12)" in messages["schema.layout"]
    cells = pd.read_csv("c.csv")
    assert cells[["row", "address"]].to_numpy().tolist() == [[13, "D17"], [21, "B25:D25"]]
    assert book.active["D17"].value == cells.value[0]


@pytest.mark.parametrize("merged", [["A2:A3", "B2:C2", "D2:E2"], []], ids=["merged", "not merged"])
def test_a_header_of_two_rows_is_joined(merged):
    header = ["Depot", "Letters", None, "Parcels"], [None, "on time", "late", "on time", "late"]
    rows = [[f"D{k:02}", *(100 + k * step % 89 for step in (7, 11, 13, 17))] for k in range(30)]
    save(["Items by depot"], *header, *rows, merged=merged, cells={"E20": "ask Tom"})
    n_rows, messages = said()
    assert (n_rows, list(messages)) == (30, ["schema.type", "schema.layout"])
    assert messages["schema.type"].startswith("Parcels late is no number")
    assert "joined into one (rows 2 and 3)" in messages["schema.layout"]


def test_a_header_of_three_rows_and_its_translation():
    header = [
        [None, 2023, None, None, None, 2024],
        ["Depot", *["in", None, "out", None] * 2],
        [None, *["am", "pm"] * 4],
    ]
    rows = [[f"D{k:02}", *(100.5 + k * step % 89 for step in range(7, 15))] for k in range(30)]
    save(*header, [None, *["matin", "soir"] * 4], *rows, cells={"I20": "ask Tom"})
    n_rows, messages = said("--skip", "relations", "--skip", "rows")
    assert n_rows == 30
    assert messages["schema.type"].startswith("2024 out pm is no number")
    assert "Headings below the header were passed over (row 4)" in messages["schema.layout"]


def test_notes_above_a_whole_header_are_not_joined():
    save(["some", None, "notes"], HEADER, *vans(), cells={"C9": "tbc"})
    assert list(said()[1].values()) == ["kg is no number in 1 row ('tbc'): C9 (V06)."]


@pytest.mark.parametrize(
    ("notes", "rows"),
    [
        ([[], ["Checked"], [None, "by hand"]], "rows 23 and 24"),
        ([["Some"], [None, None, "write here"]], "rows 22 and 23"),
        ([["All weights are without the driver"]], "row 22"),
    ],
)
def test_notes_below_are_passed_over_and_named(notes, rows):
    save(HEADER, *vans(), *notes)
    n_rows, messages = said()
    assert (n_rows, list(messages)) == (20, ["schema.layout"])
    assert messages["schema.layout"].startswith(f"Notes below the table were passed over ({rows}:")


def test_an_unfinished_last_row_and_a_word_after_an_empty_row_stay_data():
    save(HEADER, *vans(), [], ["V20", "Ely", "ask Tom"], *vans(9, 21), ["V30"])
    n_rows, messages = said()
    assert n_rows == 31
    assert "'ask Tom'): C23" in messages["schema.type"]
    assert "tables" not in messages["schema.layout"]


def test_tables_below_and_beside_each_other_are_checked_one_by_one():
    beside = [[*left, None, *right] for left, right in zip([HEADER, *vans()], [HEADER, *vans()], strict=True)]
    costs = [["item", "euros"], *([f"Item {chr(65 + k)}", 10 + k * 7 % 13] for k in range(12))]
    save(["May"], *beside, [], ["Costs"], *costs, cells={"G5": "tbc", "B30": "free"})
    (result,) = results("--cells", "c.csv")
    layout = next(each["message"] for each in result["findings"] if each["rule"] == "schema.layout")
    assert layout.startswith("The sheet holds 3 tables (A2:C22, E2:G22 and A25:B37)")
    assert result["rows"] == 52
    cells = pd.read_csv("c.csv")
    assert cells[["row", "column", "address"]].to_numpy().tolist() == [[23, "kg", "G5"], [45, "euros", "B30"]]
    assert list(said("--exclude", "euros", "--skip", "schema.type:kg")[1]) == ["schema.layout"]
    refusal("check", "t.xlsx", "--exclude", "pounds").says("no column 'pounds'")


def test_tables_whose_header_is_years():
    def table(title, base):
        rows = [
            [f"Region {chr(65 + k)}", *(base + k * step % 17 + 0.5 for step in (3, 5, 7))] for k in range(9)
        ]
        return [[title], ["Region", 2021, 2022, 2023], *rows, []]

    save(*table("Sales", 40), *table("Costs", 20))
    n_rows, messages = said()
    assert (n_rows, list(messages)) == (18, ["schema.layout"])
    assert "2 tables (A2:D11 and A14:D23)" in messages["schema.layout"]


def test_an_empty_column_within_one_table_does_not_cut_it():
    rows = [[*row, None, 3 + k * 5 % 17, k % 4] for k, row in enumerate(vans())]
    save([*HEADER, None, "hours", "stops"], *rows)
    assert said() == (20, {"schema.empty": "Column D is empty, also in the header."})


def test_skip_rows_says_where_the_one_table_is():
    save(["a", "b", "c"], [1, 2, 3], [4, 5, 6], [], HEADER, *vans())
    assert said("--skip-rows", 4) == (20, {})


def test_empty_rows_and_columns_and_faults_of_the_header_in_a_text_file():
    rows = [f"{k},{'AB'[k % 2]},,{'CD'[k % 3 > 0]},{k * 7 % 11}," for k in range(40)]
    Path("t.csv").write_text(
        "\n".join(["id,licence,checked by,licence,,", *rows[:9], ",,,,,", *rows[9:]]) + "\n"
    )
    findings = json.loads(run("check", "t.csv", "--json").out)["findings"]
    assert [each["message"] for each in findings] == [
        "1 row is empty: row 10.",
        "Columns 2 and 4 have the same name, 'licence'.",
        "Column 5 has values, but no name in the header.",
        "Column 'checked by' is empty in every row.",
    ]


@pytest.fixture
def months():
    june = [HEADER, *vans()]
    june[5][2] = "ask Tom"
    return save(HEADER, *vans(), June=june, About=[["Read me"], ["The weights were taken at the depot."]])


@pytest.mark.usefixtures("months")
def test_the_verdict_says_how_many_sheets_were_left_out():
    verdict = run("check", "t.xlsx").out
    assert verdict.startswith("PASS t.xlsx: 20 rows")
    assert verdict.endswith("; 2 other sheets left out.\n")
    assert [(each["sheet"], each["sheets_left_out"]) for each in results("--sheet", "June")] == [("June", 2)]


@pytest.mark.usefixtures("months")
def test_all_sheets_give_a_result_for_each_that_holds_a_table():
    found = results("--sheet", "all", "--cells", "c.csv")
    assert [(each["batch"], each["status"], each["sheets_left_out"]) for each in found] == [
        ("t.xlsx[First]", "pass", 0),
        ("t.xlsx[June]", "warn", 0),
    ]
    assert pd.read_csv("c.csv")[["batch", "address"]].to_numpy().tolist() == [["t.xlsx[June]", "C6"]]
    assert (
        "found no table in 'About'"
        in run("check", "t.xlsx", "--sheet", "all", "--fail-on", "warn", code=1).err
    )


def test_a_hidden_sheet_is_named_and_one_called_all_is_meant(months):
    months["June"].sheet_state = "hidden"
    months.save("t.xlsx")
    assert "hidden. --sheet chooses 'June'" in run("check", "t.xlsx", "--sheet", "all").err
    months["June"].title = "all"
    months.save("t.xlsx")
    assert [each["sheet"] for each in results("--sheet", "all")] == ["all"]


@pytest.mark.usefixtures("months")
def test_other_commands_take_one_sheet():
    refusal("score", "t.xlsx", "--sheet", "all").says("Only `sdcli check FILE`")


def test_a_code_that_is_stored_as_a_date():
    genes = [[f"{'ABCDEFG'[k % 7] * (3 + k % 3)}{k}", k * 7 % 31] for k in range(40)]
    save(["gene", "level"], *genes, cells={"A9": pd.Timestamp("2020-09-02")})
    assert list(said()[1]) == ["format.spreadsheet"]


def test_years_over_a_second_row_of_names():
    rows = [
        [name, kg, 900 + kg * k, kg + k % 7, 800 + kg * (k % 5)] for k, (name, _, kg) in enumerate(vans())
    ]
    save(["van", 2023, None, 2024, None], [None, "load", "way", "load", "way"], *rows)
    (result,) = results("--columns", "2024 way")
    assert result["rows"] == 20


@pytest.mark.parametrize("name", ["t.xlsx", "t.csv"])
def test_dates_over_columns_of_numbers(name):
    rows = [["van", *pd.date_range("2024-01-01", periods=3, freq="MS").date]]
    rows += [[van, kg, 40 + kg * k % 9, 40 + kg * k % 7] for k, (van, _, kg) in enumerate(vans())]
    save(*rows)
    pd.DataFrame(rows).to_csv("t.csv", index=False, header=False)
    assert run("check", name).out.startswith(f"PASS {name}: 20 rows")


def test_a_row_of_one_word_after_an_empty_row_is_no_header():
    rows = [[*row, row[2] % 3] for row in vans(40)]
    rows[20][2:] = "tbc", "tbc"
    save([*HEADER, "km"], *rows[:20], [], *rows[20:])
    assert results()[0]["rows"] == 40


def test_subtotals_are_rows_of_totals_and_a_wrong_one_is_counted():
    rows = []
    for k, depot in enumerate(["North", "South", "West"]):
        own = vans(8, 8 * k)
        rows += [*own, [f"{depot} Total", None, sum(row[2] for row in own)]]
    rows.append(["Grand Total", None, sum(row[2] for row in vans(24))])
    save(HEADER, *rows)
    _, messages = said()
    assert list(messages) == ["schema.totals"]
    assert messages["schema.totals"].startswith("4 rows of totals are among the data: A10:C10 (North Total),")
    rows[8][2] += 9
    save(HEADER, *rows)
    assert "(1 of them not the sum of the rows above)" in said()[1]["schema.totals"]


def test_numbers_that_are_stored_as_text_among_others():
    save(HEADER, *vans(), cells={"C4": "41.5", "C9": "44", "C12": True})
    assert said()[1]["format.spreadsheet"].endswith("in 2 rows ('41.5', '44'): C4 (V02) and C9 (V07).")
    save(HEADER, *[[*row[:2], str(row[2])] for row in vans()])
    assert said() == (20, {})


def test_a_sheet_with_a_header_and_no_rows_fails():
    save(HEADER, *vans(), Lost=[HEADER])
    lines = run("check", "t.xlsx", "--sheet", "all", "--json", code=1).out.splitlines()
    assert [json.loads(line)["status"] for line in lines] == ["pass", "fail"]


def test_a_sheet_without_the_chosen_columns_does_not_pass():
    save(HEADER, *vans(), Other=[["a", "b"], *[[k, k % 7] for k in range(20)]])
    done = run("check", "t.xlsx", "--sheet", "all", "--columns", "kg")
    assert "Other" not in done.out
    assert "Left out t.xlsx[Other]" in done.err


def test_a_cover_sheet_of_names_and_values_has_no_findings():
    save(
        ["Report", "Vans"],
        ["Made on", pd.Timestamp("2024-03-01")],
        ["Version", 3],
        ["By", "Sales"],
        ["For", "All"],
    )
    assert said()[1] == {}


def test_the_report_claims_no_check_that_did_not_run():
    save(HEADER, *vans(), Second=[HEADER, *vans()])
    run("check", "t.xlsx", "--sheet", "all", "--report", "r.html")
    quiet = Path("r.html").read_text().partition("No findings in any batch: ")[2].partition(".")[0]
    assert "values" in quiet
    assert "drift" not in quiet
