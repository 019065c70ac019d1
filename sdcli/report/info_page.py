"""A model's past batches as one HTML page. Its charts are inline SVG, so it needs no extra."""

from collections.abc import Sequence

from sdcli.checks.result import Trend
from sdcli.history.describe import BatchLine
from sdcli.report.page import page
from sdcli.report.trend_chart import chart, shown
from sdcli.text import listed

#: At about 6 kB each, the page stays small however wide the table is.
MOST_CHARTS = 60
_MOST_STEADY_LINES = 40
_HEADLINES = {
    "pass": ("The last batch passed.", "clear"),
    "warn": ("The last batch passed with a warning.", "warning"),
    "fail": ("The last batch failed.", "finding"),
    "accepted": ("The last batch was accepted.", "clear"),
}


def info_page(
    model: str,
    trends: Sequence[Trend],
    batches: Sequence[BatchLine],
    settings: Sequence[tuple[str, str]],
    command: str,
) -> bytes:
    """trends : the most telling first
    batches : the oldest first
    """
    drawn = [each for each in trends if not _is_steady(each)]
    verdict, tone = _HEADLINES.get(
        batches[-1].verdict if batches else "", ("What the model has seen.", "neutral")
    )
    return page(
        "info.html",
        subject=model,
        verdict=verdict,
        tone=tone,
        batches=batches[::-1],
        charts=[chart(each) for each in drawn[:MOST_CHARTS]],
        n_undrawn=len(drawn[MOST_CHARTS:]),
        steady=_steady_lines([each for each in trends if _is_steady(each)]),
        notices=[],
        settings=settings,
        command=command,
    )


def _is_steady(trend: Trend) -> bool:
    """A column's figure that has never moved takes a line of text, and not a chart."""
    return trend.column is not None and len({value for _, value in trend.points}) == 1


def _steady_lines(trends: Sequence[Trend]) -> list[str]:
    alike: dict[str, list[str]] = {}
    for trend in trends:
        limits = " and ".join(
            shown(each, trend.scale) for each in (trend.low, trend.high) if each is not None
        )
        remark = f" (limit{'s' if ' and ' in limits else ''} {limits})" if limits else ""
        text = f"The {trend.about} is {shown(trend.points[0][1], trend.scale)}{remark}"
        alike.setdefault(text, []).append(str(trend.column))
    lines = [
        f"{text} in {listed(columns, 12)}."
        for text, columns in sorted(alike.items(), key=lambda each: -len(each[1]))
    ]
    n_more = len(lines) - _MOST_STEADY_LINES
    return lines[:_MOST_STEADY_LINES] + [f"And {n_more:,} more such lines."] * (n_more > 0)
