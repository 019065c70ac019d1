"""Results for people. All text is shown literally, never as markup or as control codes."""

import io
import json
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from sdcli.cli.messages import is_terminal, use_colour
from sdcli.text import printable

_FILE_WIDTH = 160


def width_of(path: str | None) -> int:
    return (
        (os.get_terminal_size(1).columns or 80) if path is None and is_terminal(sys.stdout) else _FILE_WIDTH
    )


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style=style)


def hanging(label: Text, text: str) -> RenderableType:
    """On a terminal, a long text wraps beside its label. Anywhere else it stays on one line."""
    if not is_terminal(sys.stdout):
        return label + plain(text)
    table = Table.grid()
    table.add_column(no_wrap=True, width=label.cell_len)
    table.add_column(overflow="fold")
    table.add_row(label, plain(text))
    return table


def grid(
    header: Sequence[str] | None, rows: Iterable[Sequence[str | Text]], numeric: Sequence[bool] = ()
) -> Table:
    table = Table(
        box=box.SIMPLE_HEAD if header else None,
        show_header=bool(header),
        show_edge=False,
        pad_edge=False,
        collapse_padding=bool(header),
    )
    for i, label in enumerate(header or ()):
        table.add_column(
            plain(label), justify="right" if i < len(numeric) and numeric[i] else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(plain(cell) if isinstance(cell, str) else cell for cell in row))
    return table


def render(*items: RenderableType, path: str | None = None) -> bytes:
    colour = path is None and use_colour(sys.stdout)
    text = io.StringIO()
    console = Console(
        file=text,
        width=width_of(path),
        force_terminal=colour,
        no_color=not colour,
        color_system="standard" if colour else None,
    )
    for item in items:
        console.print(
            plain(item) if isinstance(item, str) else item,
            soft_wrap=isinstance(item, str | Text) and not is_terminal(sys.stdout),
        )
    return "".join(line.rstrip() + "\n" for line in text.getvalue().splitlines()).encode(errors="replace")


def json_bytes(value: Any) -> bytes:
    return json.dumps(value, indent=2, allow_nan=False).encode() + b"\n"
