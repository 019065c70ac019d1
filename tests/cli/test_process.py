"""Processes behave in pipes and under signals, and start quickly."""

import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import SAMPLES, SDCLI, run, run_process, save


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(("sent", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_an_interrupt_leaves_what_was_there(cloud, sent, code):
    cloud[:59].to_csv("cloud.csv", index=False)
    Path("out.csv").write_text("before")
    with subprocess.Popen(
        [*SDCLI, "score", "-", "--reference", "cloud.csv", "-o", "out.csv"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdin.write(Path("cloud.csv").read_bytes())
        process.stdin.flush()
        wait_for(lambda: any(path.stat().st_size for path in Path().glob(".out*")))
        process.send_signal(sent)
        assert process.wait(60) == code
        assert process.stderr.read() == b""
    assert Path("out.csv").read_text() == "before"
    assert {path.name for path in Path().iterdir()} == {"cloud.csv", "out.csv"}


@pytest.mark.slow
@pytest.mark.parametrize(("options", "code"), [([], 0), (["--threshold", "0", "--fail-over", "99%"], 1)])
def test_a_closed_pipe_ends_quietly_and_keeps_the_finding(cloud, rng, options, code):
    cloud[:59].to_csv("cloud.csv", index=False)
    pd.DataFrame(rng.standard_normal((90_000, 3)), columns=list("abc")).to_csv("big.csv", index=False)
    with subprocess.Popen(
        [*SDCLI, "score", "big.csv", "--reference", "cloud.csv", *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.wait(120) == code
        assert process.stderr.read() == (
            b"alarm: 90,000 of 90,000 rows flagged, which is over --fail-over 99%.\n" if code else b""
        )


@pytest.mark.parametrize(
    "lines",
    [
        [b"a,b,c\n10,0,0\n", b"10,99,0\n"],
        [b"a,b,c,d,e,f,g\n10,0,0,w,x,y,z\n", b"10,99,0,w,x,y,z\n"],
        [b'{"a":10,"b":0,"c":0}\n', b'{"a":10,"b":99,"c":0}\n'],
    ],
)
def test_results_appear_before_the_input_ends(cloud, lines):
    with subprocess.Popen(
        [*SDCLI, "score", "-", "--reference", "cloud.csv"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
    ) as process:
        for line, ending in zip(lines, (b"false\n", b"true\n"), strict=True):
            process.stdin.write(line)
            seen = b""
            while not seen.endswith(ending):
                assert select.select([process.stdout], [], [], 120)[0]
                seen += process.stdout.read(4096)
        process.stdin.close()
        assert process.wait(60) == 0


def test_a_spooled_pipe_leaves_no_temporary_file(cloud):
    Path("tmp").mkdir()
    result = run_process(
        "score", "-", stdin=Path("cloud.csv").read_bytes(), env={**os.environ, "TMPDIR": "tmp"}
    )
    assert len(result.table()) == 60
    assert not list(Path("tmp").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["score", "x.csv", "--explain", "--top", "3", "--categorical", "pump"],
        ["score", "x.parquet", "--reference", "x.csv", "--fdr", "0.1", "--explain", "-o", "o.parquet"],
        ["score", "x.csv", "--format", "jsonl", "--preset", "local", "--scale", "mcd"],
        ["htest", "x.csv", "x.parquet"],
    ],
)
def test_scoring_imports_neither_pandas_nor_scipy(arguments):
    table = pd.read_csv(SAMPLES / "sensor_faults.csv")
    table.loc[3, "flow"] = None
    table.to_csv("x.csv", index=False)
    table.to_parquet("x.parquet")
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sdcli", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("| ")[2].strip() for line in done.stderr.splitlines()}
    assert "pyarrow" in imported
    assert not imported & {"pandas", "scipy"}


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "sdcli", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.rpartition("| ")[2].strip() for line in done.stderr.splitlines()}


def test_a_check_into_a_pipe_imports_only_what_it_needs():
    imported = imported_by("check", SAMPLES / "parcels.csv")
    assert "sdcli.checks.runner" in imported
    assert not imported & {"rich.console", "sdcli.checks.feed", "sdcli.modelfile.codec"}


def test_a_plain_night_imports_neither_old_formats_nor_patterns():
    imported_by("fit", SAMPLES / "history", "--preset", "auto", "-o", "m.sdm")
    imported = imported_by("check", SAMPLES / "today.csv", "--model", "m.sdm", "--update")
    assert "sdcli.checks.feed" in imported
    assert not imported & {"sdcli.modelfile.older_formats", "sdcli.context.context"}


def test_help_and_import_load_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sdcli", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "sdcli.cli.app" in done.stderr
    assert "numpy" not in done.stderr


@pytest.mark.slow
def test_the_reference_of_a_single_file_is_a_sample_of_all_of_it(rng):
    rows = rng.standard_normal((60_000, 2))
    rows[30_000:] += 12
    found = run("score", save("x.csv", rows), "--max-reference", 500).table()
    assert found["depth"][:30_000].mean() == pytest.approx(found["depth"][30_000:].mean(), rel=0.2)
    assert found["x1"].tolist() == pytest.approx(rows[:, 0].tolist())
