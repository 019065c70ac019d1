"""More odd rows than chance allows."""

from collections import Counter

import numpy as np

from sdcli.checks.case import Case
from sdcli.checks.margins import binomial_tail
from sdcli.checks.result import Finding, Level
from sdcli.scoring.reasons import explain_rows
from sdcli.scoring.scorers import NewRows
from sdcli.settings import Check, Missing
from sdcli.text import percent, rows_of

_CHANCE = 1e-3
_WORST, _MOST_EXPLAINED = 3, 1000


def check_rows(case: Case, columns: list[int]) -> list[Finding]:
    """columns : those that may be blamed. The others are taken as blank."""
    places, model = case.feature_places(), case.model
    values, numbers = case.values, case.places
    ignored = ~np.isin(places, columns)
    raw = np.where(ignored, np.nan, case.raw(values))
    scorer = NewRows(model, Missing.IMPUTE, case.threads)
    scores = scorer.score(raw, case.group_and_time)
    odd = np.flatnonzero(scorer.past_fence(scores))
    calibration = model.baseline.calibration.values
    usual = (np.count_nonzero(calibration > model.fence) + 2) / (len(calibration) + 2)
    if not _are_too_many(len(odd), len(raw), usual):
        return []

    worst = odd[np.argsort(-scores.outlyingness[odd], kind="stable")][:_MOST_EXPLAINED]
    reasons = explain_rows(
        scorer,
        scores.take(worst),
        np.ones(len(worst), dtype=bool),
        lambda k, i: case.shown(places[i], values[worst[k], places[i]]),
    )
    own = [k for k, named in enumerate(reasons.named) if not ignored[named].any()]
    share = len(odd) * len(own) / len(worst) / len(raw)
    if not _are_too_many(round(share * len(raw)), len(raw), usual):
        return []
    causes = Counter(model.features[reasons.named[k][0]].name for k in own if reasons.named[k])
    examples = " ".join(f"Row {numbers[worst[k]]:,}: {reasons.texts[k]}." for k in own[:_WORST])
    message = (
        f"{rows_of(share, case.n_rows).capitalize()} are odd; usually up to {percent(usual)}. {examples}"
    )
    named = tuple(name for name, count in causes.most_common(5) if count >= 0.1 * len(own))
    return [Finding(Check.ROWS, Level.WARN, named, share, usual, message, share)]


def _are_too_many(count: int, n: int, usual: float) -> bool:
    return count / n > 2 * usual + 0.005 and binomial_tail(count, n, usual) < _CHANCE
