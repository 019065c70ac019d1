"""A feed of files that has fallen silent. No rule could see that, since there is no batch to judge."""

import numpy as np

from sdcli.checks.choices import Choices
from sdcli.checks.result import CheckResult, Finding, Level
from sdcli.checks.rules import RULES
from sdcli.checks.rules.freshness_skipped import SkippedPeriods
from sdcli.history.appended import feed_timeline
from sdcli.history.limits import RECENT
from sdcli.history.store import History
from sdcli.settings import CheckSettings
from sdcli.tables.times.calendar import DAY, HOUR
from sdcli.text import counted

# A file may be late by this share of a period, so that one which just misses a run is no alarm.
_GRACE = 0.5


def overdue(name: str, history: History, settings: CheckSettings, arrived: float) -> CheckResult | None:
    """arrived : in Unix seconds, when a new batch was last found"""
    _, timeline = feed_timeline(history) or (None, None)
    if timeline is None or not timeline.is_settled:
        return None
    longest = float(np.diff(np.sort(timeline.known[-RECENT:])).max())
    silence = settings.clock() - arrived
    rule = SkippedPeriods()
    level = Choices(settings, RULES, [*history.names, *history.ignored]).level(rule) or rule.level
    if silence <= longest + _GRACE * timeline.rhythm.length or level is Level.PASS:
        return None
    message = (
        f"No new file has been found for {_in_words(silence)}; "
        f"recent batches were at most {_in_words(longest)} apart."
    )
    finding = Finding(rule.check, level, (), silence / DAY, longest / DAY, message, rule.name, 0)
    return CheckResult(name, 0, (finding,), (), {rule.check: ()})


def _in_words(seconds: float) -> str:
    if seconds < HOUR:
        return counted(round(seconds / 60), "minute")
    if seconds < 2 * DAY:
        return counted(round(seconds / HOUR), "hour")
    return counted(round(seconds / DAY), "day")
