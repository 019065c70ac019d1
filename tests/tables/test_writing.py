import json
import os
import resource
import stat
import subprocess
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import SAMPLES, SDCLI, refusal, run, run_process

TYPED = (
    "zip,price,big,region,note\n"
    "01001,1.50,9007199254740993,NA,=1+1\n"
    '02134,2.0,,EU,"a,""b"""\n'
    "00501,1e1,12,US, x \n"
)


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
    run("score", "link.csv", "-o", "link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("cloud.csv").read_text() == expected
    assert stat.S_IMODE(Path("cloud.csv").stat().st_mode) == 0o600


def test_outputs_that_cannot_or_must_not_be_written(cloud):
    refusal("score", "cloud.csv", "-o", "absent/o.csv").says("folder does not exist")
    refusal("score", "cloud.csv", "-o", "o.xls").says("'.xls'")
    refusal("fit", "cloud.csv", "-o", "cloud.csv").says("already an input")
    refusal("score", SAMPLES / "ring.csv", "--reference", "cloud.csv", "-o", "cloud.csv").says(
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
        code=2,
    )
    limited.says(name, "cannot be written")
    assert Path(name).read_text() == "before"
    assert {path.name for path in Path().iterdir()} == {"cloud.csv", name}
