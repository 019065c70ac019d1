from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
from browser import needs_chromium, rendered
from helpers import SAMPLES, refusal, run, save

MARKUP = "<script>document.title='ran'</script>"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.sources = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if data.strip() and self.tags[-1:] != ["style"]:
            self.texts.append(data.strip())


@pytest.fixture
def reports(cloud):
    table = cloud.rename(columns={"a": "$x^$", "b": MARKUP}).assign(note=MARKUP)
    table.to_csv("x.csv", index=False)
    table.assign(**{"$x^$": table["$x^$"] + 9}).to_csv("y.csv", index=False)
    run("score", "x.csv", "--report", "score.html")
    run("htest", "x.csv", "y.csv", "--report", "htest.html", "--categorical", "note", code=1)
    return {"score.html": "1 of 60 rows flagged", "htest.html": "Changed"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["depth", SAMPLES / "ring.csv"],
        ["depth", SAMPLES / "ring.csv", "--point", "0,0", "--scale", "mcd"],
        ["depth", SAMPLES / "ring.csv", "--columns", "x"],
        ["depth", SAMPLES / "wine.csv"],
        ["score", SAMPLES / "sensor_faults.csv", "--alpha", 0.01],
        ["htest", SAMPLES / "sensor_reference.csv", SAMPLES / "sensor_normal.csv"],
        ["bench", "consistency", "--quick"],
    ],
)
def test_plots_show_something_and_change_no_result(arguments):
    assert run(*arguments, "--plot", "p.png").out == run(*arguments).out != ""
    pixels = matplotlib.image.imread("p.png")[..., :3]
    assert (np.ptp(pixels, axis=2) > 0.2).mean() > 0.001  # coloured marks, not just axes


def test_names_stay_text_in_plots(cloud):
    cloud[["a", "b"]].set_axis(["$x^$", "<b>&"], axis=1).to_csv("x.csv", index=False)
    run("depth", "x.csv", "--plot", "p.svg")
    assert ElementTree.parse("p.svg").getroot().tag.endswith("svg")
    assert "$x^$" in Path("p.svg").read_text()
    refusal("depth", "x.csv", "--plot", "p.gif").says(".png or .svg")


def test_reports_lead_with_the_verdict_and_are_self_contained(reports):
    for name, verdict in reports.items():
        page = Page(Path(name).read_text())
        assert page.texts[1].startswith(verdict)
        assert "script" not in page.tags
        assert MARKUP in page.texts
        assert page.sources
        assert all(source.startswith("data:image/png") for source in page.sources)
    assert any(text.startswith(f"high {MARKUP} (40") for text in Page(Path("score.html").read_text()).texts)


@pytest.mark.slow
def test_a_report_stays_small_and_copes_with_no_rows(rng):
    rows = rng.standard_normal((150_000, 2))
    rows[::3] += 30
    save("reference.csv", rows[1:1500:3])
    run("score", save("x.csv", rows), "--reference", "reference.csv", "--report", "r.html", "--top", 1)
    assert Path("r.html").stat().st_size < 500_000
    pd.DataFrame(columns=["x1", "x2"]).to_csv("x.csv", index=False)
    run("score", "x.csv", "--reference", "reference.csv", "--report", "r.html")
    assert "No row of 0" in Path("r.html").read_text()


@pytest.mark.slow
@needs_chromium
def test_reports_in_a_browser(reports):
    for name, verdict in reports.items():
        page = Page(rendered(name))
        assert page.texts[0].startswith(verdict)  # the title, which the markup would have changed
        assert MARKUP in page.texts


def test_the_score_report_leads_with_causes_and_marks_the_cells_to_blame():
    run("score", SAMPLES / "orders.csv", "--preset", "auto", "--report", "r.html", "-o", "out.csv")
    page = Path("r.html").read_text()
    parts = ["5 of 400 rows flagged", "by cause", "most to blame", "most outlying rows", "left out"]
    assert sorted(parts, key=page.index) == parts
    assert '<span class="cell marked">tip <b>-2.5</b></span>' in page
    assert "<dt>left out</dt><dd>&#39;order_id&#39;, &#39;time&#39;</dd>" in page
