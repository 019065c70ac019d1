"""`check FILE --report`: findings in whole rows, and a line for each column."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from browser import measured, needs_chromium
from helpers import run

N = 300
MARKUP = "<script>document.title='ran'</script>"


@pytest.fixture
def table(rng):
    made = pd.DataFrame({f"reading number {k}": rng.normal(50, 5, N).round(1) for k in range(12)})
    made["town"] = np.array(["Ely", "Ely", MARKUP])[np.arange(N) % 3]
    made["day"] = rng.choice(pd.date_range("2024-03-01", "2024-03-31").astype(str), N)
    made["<b>kg"] = rng.uniform(1, 9, N).round(2)
    made.loc[[40, 41, 200], "<b>kg"] = 9999
    made.loc[6, "town"] = " Ely"
    made.loc[:29, "reading number 3"] = np.nan
    return made


def report_of(table, name="t.csv"):
    save = table.to_excel if name.endswith("xlsx") else table.to_csv
    save(name, index=False)
    run("check", name, "--report", "r.html")
    return Path("r.html").read_text()


def tables_in(page, kind):
    """Return the page's tables of one class, each as rows of texts."""
    found = []
    for html in page.split(f'<table class="{kind}">')[1:]:
        root = ElementTree.fromstring(f"<table>{html.partition('</table>')[0]}</table>")
        found.append([["".join(cell.itertext()).strip() for cell in row] for row in root])
    return found


def test_each_column_has_a_line(table):
    ((_, *lines),) = tables_in(report_of(table), "columns")
    assert [line[0] for line in lines] == list(table)
    by_name = {name: rest for name, *rest in lines}
    gappy = table["reading number 3"]
    assert by_name["reading number 3"] == [
        "number",
        "30 (10%)",
        f"{gappy.min():g} to {gappy.max():g}",
        "blanks.more",
    ]
    assert by_name["day"] == ["date", "none", f"{table.day.min()} to {table.day.max()}", ""]
    assert by_name["<b>kg"][2:] == [f"{table['<b>kg'].min():g} to 9999", "values.filler"]
    assert by_name["town"][2].startswith("'Ely' 67%, ")


def test_a_table_that_passes_has_its_lines_too(table):
    page = report_of(table[["reading number 1", "reading number 2"]])
    assert "Nothing wrong was found." in page
    assert len(tables_in(page, "columns")[0]) == 3


def test_a_finding_shows_whole_rows_with_its_own_column_first(table):
    header, *rows = tables_in(report_of(table), "rows")[0]
    assert header[:2] == ["row", "<b>kg"]
    assert sorted(header[1:]) == sorted(table)
    assert [row[:2] for row in rows] == [["41", "9999.0"], ["42", "9999.0"], ["201", "9999.0"]]
    assert rows[0][header.index("day")] == table.day[40]


def test_the_rows_of_a_sheet_have_their_addresses(table):
    header, *rows = tables_in(report_of(table, "t.xlsx"), "rows")[0]
    assert [row[0] for row in [header, *rows]] == ["cell", "O42", "O43", "O202"]


def test_stray_spaces_can_be_seen_beside_what_was_meant(table):
    header, row = tables_in(report_of(table), "rows")[-1]
    assert header[:3] == ["row", "probably meant", "town"]
    assert row[:3] == ["7", "Ely", "·Ely"]


@pytest.mark.slow
@needs_chromium
@pytest.mark.parametrize("width", [390, 1280])
def test_the_report_in_a_browser(table, width):
    report_of(table)
    shown = measured(
        "r.html",
        """{
        title: page.title,
        scripts: page.scripts.length,
        width: page.documentElement.scrollWidth,
        marked: [...page.querySelectorAll("td.marked")].map(cell => ({
            text: cell.innerText,
            right: cell.getBoundingClientRect().right,
            colour: getComputedStyle(cell).backgroundColor,
            beside: getComputedStyle(cell.nextElementSibling).backgroundColor})),
        targets: [...page.links].map(link => page.getElementById(link.hash.slice(1)) !== null)}""",
        width,
    )
    assert (shown["title"], shown["scripts"]) == ("The table has 3 findings.", 0)
    assert shown["width"] <= width  # a wide table scrolls by itself
    assert {cell["text"] for cell in shown["marked"]} == {"9999.0", "blank", "·Ely"}
    assert all(cell["right"] <= width and cell["colour"] != cell["beside"] for cell in shown["marked"])
    assert shown["targets"] == [True] * 4


def test_a_row_of_a_joined_finding_has_all_its_cells_marked(table):
    table.loc[25:60, "reading number 5"] = np.nan
    page = report_of(table)
    (row,) = [line for line in page.splitlines() if line.startswith("<tr><th>26</th>")]
    assert row.count('class="marked"') == 2
