"""Figures without a display, in one style."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from sdcli.text import printable, shortened

BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d1352b", "#8a8f98"
_STYLE: Any = {
    "text.parse_math": False,  # a column may be called $x^$
    "text.usetex": False,
    "svg.hashsalt": "sdcli",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


def label(text: str, limit: int = 40) -> str:
    return shortened(printable(text), limit)


def plain_ticks(axis: Axis) -> None:
    """Label a logarithmic axis without mathematical markup, which is turned off."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def image(draw: Callable[[], Figure], kind: str) -> bytes:
    """Return the figure as png or svg. The same figure gives the same bytes."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # glyphs that the font lacks, and axes with nothing on them
        draw().savefig(
            buffer, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else {"Software": None}
        )
    return buffer.getvalue()
