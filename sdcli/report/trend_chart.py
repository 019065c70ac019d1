"""Where the marks of a trend go. `templates/trend.html` draws them as inline SVG."""

import math
from collections.abc import Callable
from pathlib import PurePath

from sdcli.checks.result import Trend
from sdcli.frozen import frozen
from sdcli.history.limits import FigureScale
from sdcli.text import percent

# The plot's edges, in a picture of 340 by 140.
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 330, 16, 112
_LINE_HEIGHT = 12
# Sizes that span more than this factor get a logarithmic axis.
_LOG_FROM = 20
_LONGEST_NAME = 22


@frozen
class Mark:
    x: float
    y: float
    text: str
    is_aside: bool = False


@frozen
class Chart:
    """limits : each with the place of its label
    ends : what the two ends of the time axis are called
    """

    column: str | None
    about: str
    past: list[Mark]
    now: Mark | None
    limits: list[tuple[float, Mark]]
    ticks: list[Mark]
    ends: tuple[str, str]
    left: float = _LEFT
    right: float = _RIGHT


def chart(trend: Trend) -> Chart:
    limits = {
        name: limit
        for name, limit in (("upper", trend.high), ("lower", trend.low))
        if limit is not None and math.isfinite(limit)
    }
    past = [value for _, value in trend.points]
    now = [trend.now] if trend.now is not None and math.isfinite(trend.now) else []
    every = [
        *past,
        *now,
        *limits.values(),
        *([0.0] if trend.scale in (FigureScale.SHARE, FigureScale.FRACTION) else []),
    ]
    least, most = min(every, default=0.0), max(every, default=0.0)
    is_log = trend.scale is FigureScale.SIZE and most > _LOG_FROM * least > 0
    height = _axis(least, most, math.log if is_log else lambda value: value / 2)
    # This batch stands two steps after the last, so that it is seen apart.
    step = (_RIGHT - _LEFT - 6) / max(len(past) - 1 + 2 * len(now), 1)
    names = [_short(name) for name, _ in trend.points] or [""]
    marks = []
    for k, (name, value) in enumerate(trend.points):
        text = f"{name}: {shown(value, trend.scale)}" + (", set aside" if k in trend.aside else "")
        marks.append(Mark(round(_LEFT + 6 + k * step, 1), height(value), text, k in trend.aside))
    return Chart(
        trend.column,
        trend.about + (", log scale" if is_log else ""),
        marks,
        Mark(_RIGHT, height(now[0]), shown(now[0], trend.scale)) if now else None,
        [
            (
                y,
                Mark(
                    _LEFT + 4,
                    y + (-4 if name == "upper" else 11),
                    f"{name} limit {shown(limit, trend.scale)}",
                ),
            )
            for name, limit in limits.items()
            for y in [height(limit)]
        ],
        _spaced(
            [Mark(_LEFT - 4, height(each), shown(each, trend.scale)) for each in (least, most, *past[-1:])]
        ),
        (names[0], "this batch" if now else names[-1] if len(names) > 1 else ""),
    )


def shown(value: float, scale: FigureScale) -> str:
    if scale is FigureScale.SHARE:
        return percent(value)
    if abs(value) >= 1e6:
        return next(
            (
                f"{value / size:.4g}{unit}"
                for size, unit in ((1e6, "M"), (1e9, "G"))
                if abs(value) < 1e3 * size
            ),
            f"{value:.1e}",
        )
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _axis(least: float, most: float, even: Callable[[float], float]) -> Callable[[float], float]:
    span = even(most) - even(least)
    return lambda value: round(
        _BOTTOM - (_BOTTOM - _TOP) * ((even(value) - even(least)) / span if span else 0.5), 1
    )


def _spaced(ticks: list[Mark]) -> list[Mark]:
    """Drop the ticks that would run into an earlier one."""
    return [
        tick
        for k, tick in enumerate(ticks)
        if all(abs(tick.y - each.y) >= _LINE_HEIGHT for each in ticks[:k])
    ]


def _short(name: str) -> str:
    name = PurePath(name).name
    return name if len(name) <= _LONGEST_NAME else "…" + name[1 - _LONGEST_NAME :]
