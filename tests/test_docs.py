"""The manual's examples run, and it leaves out no option."""

import os
import pty
import re
import shlex
import shutil
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pytest
import typer
from helpers import APP, ROOT, SAMPLES, SDCLI, run

FRACTION = re.compile(r"\d+\.\d+")
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    """`sh`, `console` and `python` blocks are run. `bash` marks those that cannot be."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def execute(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=600, env={**os.environ, "PATH": path}, check=False
    )
    assert done.returncode == 0, (command, done.stderr)
    return done.stdout


def on_a_terminal(command):
    """Return the notes, and then what a terminal of 120 columns shows."""
    reader, writer = pty.openpty()
    termios.tcsetwinsize(writer, (40, 120))
    arguments, environment = [*SDCLI, *shlex.split(command)[1:]], {**os.environ, "NO_COLOR": "1"}
    with subprocess.Popen(arguments, stdout=writer, stderr=subprocess.PIPE, env=environment) as process:
        os.close(writer)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(reader, 65536):
                shown += chunk
        notes = process.stderr.read()
    os.close(reader)
    assert process.returncode in (0, 1), notes
    return (notes + shown).decode().replace("\r\n", "\n")


def fractions(text):
    return [float(each) for each in FRACTION.findall(text)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|console|python)")], ids=lambda page: page.name
)
def test_examples_run(page):
    if "sqlite3 " in page.read_text() and not shutil.which("sqlite3"):
        pytest.skip("sqlite3 is not installed")
    shutil.copytree(SAMPLES, "sample_data")
    for script in blocks(page, "sh"):
        execute("bash", "-e", "-o", "pipefail", "-c", script)
    for script in blocks(page, "python"):
        execute(sys.executable, "-c", script)
    for session in blocks(page, "console"):
        for command, shown in re.findall(r"^\$ (.*)\n((?:[^$\n].*\n|\n)*)", session, re.MULTILINE):
            printed = on_a_terminal(command)
            # A fraction may differ in its last digit between machines. All else is compared as it stands.
            assert FRACTION.sub("#", printed).split() == FRACTION.sub("#", shown).split(), printed
            assert fractions(printed) == pytest.approx(fractions(shown), rel=0.02, abs=0.011)


def test_no_example_swallows_an_alarm():
    assert not [page.name for page in PAGES if re.search(r"\|\| *(test|true)\b", page.read_text())]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_the_page_of_rules_is_current():
    assert (ROOT / "docs/rules.md").read_text() == run("rules", "--markdown").out


def test_the_rule_that_the_map_shows_is_the_real_one():
    assert (ROOT / "sdcli/checks/rules/values_latitude.py").read_text() in blocks(ROOT / "docs/code.md", "py")


def test_the_command_reference_has_every_option():
    def options(command):
        own = [
            name
            for parameter in command.params
            for name in parameter.opts + parameter.secondary_opts
            if name.startswith("--")
        ]
        return own + [name for below in getattr(command, "commands", {}).values() for name in options(below)]

    documented = set(re.findall(r"--[a-z-]+", (ROOT / "docs" / "commands.md").read_text()))
    assert set(options(typer.main.get_command(APP))) <= documented
