import os
import pty
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from helpers import SDCLI, refusal, run_process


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


@pytest.mark.slow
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
    refusal("score", "x.csv").says("\\x1b[2Jx")


def test_shell_completion():
    environment = {
        **os.environ,
        "_SDCLI_COMPLETE": "complete_bash",
        "COMP_WORDS": "sdcli score --pre",
        "COMP_CWORD": "2",
    }
    assert run_process(env=environment).out.split() == ["--preset"]


def test_the_columns_of_the_reasons_get_the_room_first(rng):
    table = pd.DataFrame(rng.standard_normal((200, 30)).round(3)).add_prefix("reading_")
    table.loc[5, "reading_27"], table.loc[9, "reading_19"] = 50, 40
    table.to_csv("x.csv", index=False)
    header = on_terminal("score", "x.csv", "--explain", "--top", 2, "-q", NO_COLOR="1").splitlines()[0]
    assert header.split()[:3] == ["row", "reading_19", "reading_27"]
