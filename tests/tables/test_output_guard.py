"""What an output may be called, and what it may replace."""

import gzip
import shutil
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pyarrow as pa
import pytest
from helpers import SDCLI, refusal, run

from sdcli import Detector
from sdcli.errors import SdcliError


@pytest.fixture
def files(cloud):
    for folder in ("hist", "in", "other"):
        Path(folder).mkdir()
        shutil.copy("cloud.csv", f"{folder}/day.csv")
    Path("hist/linked.csv").symlink_to("../cloud.csv")
    Path("soft.csv").symlink_to("hist/day.csv")
    Path("hard.txt").hardlink_to("hist/day.csv")
    Path("alias").symlink_to("hist")
    run("fit", "cloud.csv", "-o", "model")


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(
    "command",
    [
        "score in/day.csv --reference hist/day.csv -o hist/",
        "score in/day.csv --reference hist/day.csv -o alias/",
        "score in/day.csv --reference hist -o hist/day.csv",
        "score in/day.csv --reference hist -o in/../hist/./day.csv",
        "score in/day.csv --reference hist -o soft.csv",
        "score in/day.csv --reference hist -o hard.txt",
        "score in/day.csv --reference hist -o cloud.csv",
        "score hist/day.csv --reference hist -o hist/day.csv",
        "score in --model model -o in/day.csv",
        "score in/day.csv other/day.csv --model model -o in/day.csv",
        "score in/day.csv --model model -o model",
        "score in/day.csv -o same --report ./same",
        "score hist --report hard.txt",
        "depth hist --point 0,0,0 -o hist/day.csv",
        "fit hist -o hard.txt",
        "fit -o in/day.csv cloud.csv",
        "check in/day.csv --reference hist --junit hard.txt",
        "check hist --model model --markdown hard.txt",
        "check in --model model --junit same --markdown same",
        "htest hist in --json -o in/day.csv",
        "bench faults in --quick -o in/day.csv",
        "bench speed cloud.csv --quick -o cloud.csv",
    ],
)
def test_what_a_command_uses_is_never_written_over(files, command):
    before = contents()
    refusal(*command.split()).says()
    assert contents() == before


def test_a_reference_on_standard_input_is_not_written_over(files):
    with Path("cloud.csv").open() as reference:
        command = [*SDCLI, "score", "in/day.csv", "--reference", "-", "-o", "cloud.csv"]
        done = subprocess.run(command, stdin=reference, capture_output=True, text=True, timeout=120)
    assert (done.returncode, "already an input" in done.stderr) == (2, True)


def test_what_a_folder_does_not_read_may_be_kept_in_it(files):
    for _ in range(2):
        run("fit", "hist", "-o", "hist/model.sdm")
        run("check", "in", "--reference", "hist", "--markdown", "hist/last.md", code=(0, 1))
        run("score", "in", "--reference", "hist", "-o", "hist/_scored/")
    assert len(pd.read_csv("hist/_scored/day.csv")) == 60


def test_an_input_in_the_output_folder_is_not_taken_for_an_earlier_output(files):
    shutil.copytree("other", "in/late")
    refusal("score", "in", "--model", "model", "-o", "in/late/").says("already an input")


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ("score cloud.csv -o o.html", "--report"),
        ("score cloud.csv -o o.ORC", "--format"),
        ("score cloud.csv -o o.json.gz", ".jsonl"),
        ("score cloud.csv -o o.parquet.gz", "Drop the '.gz'"),
        ("score cloud.csv --report o.pdf", ".html"),
        ("check cloud.csv --reference cloud.csv --junit o.json", ".xml"),
        ("htest cloud.csv cloud.csv -o o.csv", ".json"),
        ("bench ranks -o o.parquet", ".csv"),
    ],
)
def test_a_suffix_that_promises_another_format_is_refused(cloud, command, cure):
    refusal(*command.split()).says(cure)


def test_a_model_is_not_saved_as_a_table(cloud):
    with pytest.raises(SdcliError, match=r"\.sdm"):
        Detector().fit(cloud).save("cloud.csv")


@pytest.mark.parametrize("name", ["out", "o.txt", "o.2025-01", "tmp.Xq3zT", "o.html --format csv"])
def test_a_name_that_promises_nothing_gets_csv(cloud, name):
    run("score", "cloud.csv", "-o", *name.split())
    assert Path(name.split()[0]).read_text() == run("score", "cloud.csv").out


def test_arrow_is_written_as_a_file_or_a_stream_and_in_place(cloud):
    cloud.to_feather("t.feather")
    run("score", "t.feather", "-o", "t.arrows")
    run("score", "t.feather", "-o", "t.feather")
    expected = run("score", "cloud.csv").table()
    pd.testing.assert_frame_equal(pd.read_feather("t.feather"), expected)
    pd.testing.assert_frame_equal(pa.ipc.open_stream("t.arrows").read_pandas(), expected)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("t", lambda table, name: table.to_parquet(name)),
        ("t.csv", lambda table, name: table.to_feather(name)),
        ("t.txt", lambda table, name: table.to_json(name, orient="records", lines=True)),
        ("t.jsonl", lambda table, name: table.to_json(name, orient="records")),
        ("t.csv", lambda table, name: table.to_csv(name, index=False, compression="gzip")),
        ("t.dat", lambda table, name: table.to_csv(name, index=False, compression="zip")),
    ],
)
def test_a_format_changes_in_place_only_if_asked(cloud, name, write):
    write(cloud, name)
    before = contents()
    refusal("score", name, "-o", name).says("would become", "--format")
    assert contents() == before
    run("score", name, "-o", name, "--format", "csv")
    assert len(pd.read_csv(name)) == 60


def test_compressed_text_stays_so_in_place_and_a_new_separator_is_told(cloud):
    cloud.to_csv("t.csv.gz", index=False, sep=";")
    assert "separator changes" in run("score", "t.csv.gz", "-o", "t.csv.gz", "-q").err
    assert gzip.decompress(Path("t.csv.gz").read_bytes()).startswith(b"a,b,c,depth")


def test_a_workbook_keeps_its_other_sheets(files, cloud):
    with pd.ExcelWriter("t.xlsx") as book:
        cloud.to_excel(book, sheet_name="one", index=False)
        cloud.to_excel(book, sheet_name="two", index=False)
    refusal("score", "t.xlsx", "-o", "t.xlsx").says("1 other sheet")
    refusal("score", "t.xlsx", "--model", "model", "-o", "./", "--format", "xlsx").says("1 other sheet")
    cloud.to_excel("t.xlsx", index=False)
    run("score", "t.xlsx", "-o", "t.xlsx")
    assert "anomaly" in pd.read_excel("t.xlsx", engine="calamine")


def test_a_folder_gets_whole_names_and_says_what_changes_format(files, cloud):
    with zipfile.ZipFile("sales.2025-01.zip", "w") as archive:
        archive.write("cloud.csv")
    shutil.copy("cloud.csv", "log.001")
    cloud.to_parquet("000000_0")
    cloud.to_feather("t.feather")
    said = run(
        "score", "sales.2025-01.zip", "log.001", "000000_0", "t.feather", "--model", "model", "-o", "o/"
    )
    names = {path.name for path in Path("o").iterdir() if path.is_file()}
    assert names == {"sales.2025-01.csv", "log.001.csv", "000000_0.parquet", "t.parquet"}
    assert "arrow are written as parquet" in said.err


def test_a_later_run_does_not_replace_the_output_for_another_input(files):
    into = ["--model", "model", "-o", "out/"]
    shutil.copy("cloud.csv", "in/day.txt")
    run("score", "in/day.csv", *into)
    for other in ("other/day.csv", "in/day.txt"):
        refusal("score", other, *into).says("is the output for", "in/day.csv")
    Path("in").rename("moved")
    run("score", "moved/day.csv", *into)
    Path("out/day.csv").unlink()
    run("score", "other/day.csv", *into)


def test_only_the_job_summary_is_appended_to(files, monkeypatch):
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", str(Path("summary").absolute()))
    for name in ("summary", "plain.md"):
        Path(name).write_text("# Load\n")
        run("check", "cloud.csv", "--model", "model", "--markdown", name, code=(0, 1))
    run("htest", "cloud.csv", "in", "-o", "summary")
    verdict = run("htest", "cloud.csv", "in").out
    assert Path("summary").read_text() == f"# Load\n\n{Path('plain.md').read_text()}\n{verdict}"
    assert Path("plain.md").read_text().startswith("## ")


def test_junit_has_only_the_totals_that_jenkins_allows(files):
    run("check", "cloud.csv", "--model", "model", "--junit", "j.xml", code=(0, 1))
    assert set(ElementTree.parse("j.xml").getroot().attrib) == {"name", "tests", "failures", "errors"}
