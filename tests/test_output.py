"""Cells pass through, files are replaced whole, and processes behave in pipes and on terminals."""

import json
import os
import pty
import resource
import select
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import SAMPLES, SDCLI, run, run_process, save

TYPED = (
    "zip,price,big,region,note\n"
    "01001,1.50,9007199254740993,NA,=1+1\n"
    '02134,2.0,,EU,"a,""b"""\n'
    "00501,1e1,12,US, x \n"
)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def on_terminal(*arguments, **environment):
    reader, writer = pty.openpty()
    process = subprocess.Popen(
        [*SDCLI, *map(str, arguments)],
        stdout=writer,
        stderr=writer,
        env={**os.environ, "TERM": "xterm", "NO_COLOR": "", **environment},
    )
    os.close(writer)
    shown = b""
    try:
        while chunk := os.read(reader, 65536):
            shown += chunk
    except OSError:
        pass
    process.wait()
    os.close(reader)
    return shown.decode()


def test_cells_pass_through_as_typed():
    Path("x.csv").write_text(TYPED)
    for written, typed in zip(run("score", "x.csv").out.splitlines(), TYPED.splitlines(), strict=True):
        assert written.startswith(typed + ",")
    line = run("score", "x.csv", "--format", "jsonl").out.splitlines()[0]
    assert line.startswith(
        '{"zip":"01001","price":1.50,"big":"9007199254740993","region":"NA","note":"=1+1",'
    )
    assert json.loads(line)["anomaly"] is False
    run("score", "x.csv", "-o", "o.parquet")
    assert list(pq.read_table("o.parquet").to_pylist()[0].values())[:4] == [
        "01001",
        1.5,
        "9007199254740993",
        "NA",
    ]


def test_csv_keeps_the_separator_and_decimal_mark_unless_a_format_is_chosen():
    Path("x.csv").write_text(" a ;a;\n1,5;2;x\n2,5;7;y\n4,0;1;z\n")
    header, first, *_ = run("depth", "x.csv").out.splitlines()
    assert header == " a ;a;;depth"
    assert first.startswith("1,5;2;x;0,")
    assert run("depth", "x.csv", "--format", "csv").out.splitlines()[1].startswith('"1,5",2,x,0.')
    assert run("depth", "x.csv", "--format", "jsonl").out.startswith('{"a":1.5,"a.1":2,')


def test_output_may_name_the_input_and_keeps_its_mode_and_link(cloud):
    expected = run("score", "cloud.csv").out
    Path("cloud.csv").chmod(0o600)
    Path("link.csv").symlink_to("cloud.csv")
    assert run("score", "link.csv", "-o", "link.csv").code == 0
    assert Path("link.csv").is_symlink()
    assert Path("cloud.csv").read_text() == expected
    assert stat.S_IMODE(Path("cloud.csv").stat().st_mode) == 0o600


def test_outputs_that_cannot_or_must_not_be_written(cloud):
    run("score", "cloud.csv", "-o", "absent/o.csv").refuses("folder does not exist")
    run("score", "cloud.csv", "-o", "o.xlsx").refuses("'.xlsx'")
    run("fit", "cloud.csv", "-o", "cloud.csv").refuses("already an input")
    run("score", SAMPLES / "ring.csv", "--reference", "cloud.csv", "-o", "cloud.csv").refuses(
        "already an input"
    )
    assert len(pd.read_csv("cloud.csv")) == 60


def test_a_named_pipe_is_written_to_and_process_substitution_is_read(cloud):
    os.mkfifo("fifo")
    script = '"$@" score <(gzip < cloud.csv) -q -o fifo & cat fifo; wait $!'
    done = subprocess.run(
        ["bash", "-c", script, "bash", *SDCLI], capture_output=True, text=True, timeout=120, check=True
    )
    assert done.stdout == run("score", "cloud.csv").out
    assert Path("fifo").is_fifo()


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_a_full_disk_leaves_what_was_there(cloud, name):
    Path(name).write_text("before")
    limited = run_process(
        "score",
        "cloud.csv",
        "-o",
        name,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
    )
    limited.refuses(name, "cannot be written")
    assert Path(name).read_text() == "before"
    assert {path.name for path in Path().iterdir()} == {"cloud.csv", name}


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


def test_the_terminal_shows_a_table_in_which_text_stays_text(cloud):
    cloud.rename(columns={"b": "[red]b"}).assign(note="\x1b[2J[/x]").to_csv("x.csv", index=False)
    shown = on_terminal("score", "x.csv", "--keep", "note,[red]b", NO_COLOR="1")
    assert "[red]b" in shown
    assert "\\x1b[2J[/x]" in shown
    assert "1 of 60 rows flagged" in shown
    assert "\x1b[2J" not in shown
    assert "\x1b[31m" not in shown
    assert "\x1b[31m" in on_terminal("score", "x.csv")
    assert "\x1b[2J" not in on_terminal("score", "x.csv", "--format", "csv")


def test_messages_spell_out_control_characters():
    Path("x.csv").write_text("a,b\n1.5,2\n2,\x1b[2Jx\n3,4\n5,6\n")
    run("score", "x.csv").refuses("\\x1b[2Jx")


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


def test_help_and_import_load_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sdcli", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "sdcli.cli.app" in done.stderr
    assert "numpy" not in done.stderr


def test_shell_completion():
    environment = {
        **os.environ,
        "_SDCLI_COMPLETE": "complete_bash",
        "COMP_WORDS": "sdcli score --pre",
        "COMP_CWORD": "2",
    }
    assert run_process(env=environment).out.split() == ["--preset"]


def test_the_reference_of_a_single_file_is_a_sample_of_all_of_it(rng):
    rows = rng.standard_normal((60_000, 2))
    rows[30_000:] += 12
    found = run("score", save("x.csv", rows), "--max-reference", 500).table()
    assert found["depth"][:30_000].mean() == pytest.approx(found["depth"][30_000:].mean(), rel=0.2)
    assert found["x1"].tolist() == pytest.approx(rows[:, 0].tolist())
