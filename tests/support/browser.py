"""Chromium without a window, on pages that a test has written."""

import json
import os
import re
import shutil
import subprocess
from html import unescape
from pathlib import Path

import pytest

_CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files"
)
needs_chromium = pytest.mark.skipif(_CHROMIUM is None, reason="needs Chromium on PATH")


def rendered(name):
    """Return a page's HTML once it has loaded."""
    command = [_CHROMIUM, *_FLAGS.split(), f"--user-data-dir={Path('profile').resolve()}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    command += ["--dump-dom", Path(name).resolve().as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, check=True).stdout


def measured(name, expression, width):
    """Return what an expression of JavaScript says of `page`, the document, on a screen so wide.

    A report allows no script, so it is shown in a frame of a page that does.
    """
    Path("frame.html").write_text(
        f'<iframe src="{name}" width="{width}" height="900"></iframe><pre></pre><script>'
        "onload = () => { const page = frames[0].document;"
        f'document.querySelector("pre").textContent = JSON.stringify({expression}) }}</script>'
    )
    return json.loads(unescape(re.search("<pre>(.*)</pre>", rendered("frame.html"), re.DOTALL)[1]))
