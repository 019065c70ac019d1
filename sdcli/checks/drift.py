"""A distribution that has moved further than past batches did among themselves."""

import math

import numpy as np

from sdcli.arrays import Floats
from sdcli.checks.case import Case
from sdcli.checks.margins import edge, typical
from sdcli.checks.result import Finding, Level
from sdcli.drift.align import Pool
from sdcli.drift.combined import Outcome, permutation_test, pooled
from sdcli.model.history.history import Kind
from sdcli.model.history.tally import distance
from sdcli.settings import Check, MethodSettings, Preset
from sdcli.stats.quantiles import distinct_counts
from sdcli.text import counted, percent

_ALPHA, _PERMUTATIONS = 0.004, 499
_HISTORY_ROWS, _BATCH_ROWS, _MOST_PAST = 800, 400, 12
_COLUMN_MARGIN, _JOINT_MARGIN = 0.05, 0.1


def check_drift(case: Case, columns: list[int]) -> list[Finding]:
    plain, case = case, case.in_context()
    history = case.history
    if not columns or min(len(case.values), len(history.sample)) < 8:
        return []
    result = _test(case, columns, history.sample, case.values)
    if result.p_value > _ALPHA:
        return []
    moves = {j: move for j in columns if (move := _move(case, j))}
    if moves:
        order = sorted(moves, key=lambda j: -moves[j])
        more = f"; and {counted(len(order) - 3, 'more column')}" if len(order) > 3 else ""
        message = "; ".join(_in_words(plain, j) for j in order[:3]) + f"{more}."
        usual = typical(history.past.distance[:, order[0]])
        return [
            Finding(
                Check.DRIFT, Level.WARN, tuple(map(case.name, order)), moves[order[0]], usual, message, 0.5
            )
        ]
    if (
        result.effect < 2 * _JOINT_MARGIN
        or result.effect < (most := _past_effect(case, columns)) + _JOINT_MARGIN
    ):
        return []
    message = (
        "The columns no longer go together as they did, although none has moved far by itself: "
        f"an effect of {result.effect:.2f}, where past batches reached {most:.2f}."
    )
    return [Finding(Check.DRIFT, Level.WARN, (), result.effect, most, message, 0.0)]


def _test(
    case: Case, columns: list[int], before: Floats, now: Floats, permutations: int = _PERMUTATIONS
) -> Outcome:
    """Run the two-sample test. Gaps and unseen categories have checks of their own, and are left out."""
    a, b = before[:_HISTORY_ROWS, columns], now[:_BATCH_ROWS, columns]
    rng, categories = np.random.default_rng(0), [list(case.history.columns[j].categories) for j in columns]
    for cells, j in zip([*a.T, *b.T], columns * 2, strict=True):
        if case.kind(j) is Kind.CATEGORY:
            cells[cells >= len(case.history.columns[j].categories)] = np.nan
        gaps = ~np.isfinite(cells)
        cells[gaps] = rng.choice(case.history.seen(j), gaps.sum())
    pool = Pool(
        list(map(case.name, columns)), a, b, (len(a), len(b)), categories, np.zeros((2, len(columns))), []
    )
    method = MethodSettings(preset=Preset.AUTO, seed=case.model.settings.seed)
    return permutation_test(pooled(pool, method), len(a), permutations, method.seed, case.threads)


def _move(case: Case, j: int) -> float | None:
    """Return the column's distance from its history, if that is beyond both past batches and chance."""
    values, seen = case.filled(j), case.history.seen(j)
    if not values.size:
        return None
    is_number = case.kind(j) is Kind.NUMBER
    apart = distance(values, seen, ordered=is_number)
    noise = math.sqrt(1 / len(values) + 1 / len(seen))
    by_chance = noise * math.sqrt(math.log(200 * len(case.found)) / 2)
    if not is_number:
        by_chance += 0.4 * noise * float(np.sqrt(distinct_counts(seen)[1] / len(seen)).sum())
    most = edge(case.history.past.distance[:, j]) + _COLUMN_MARGIN
    # Among small past batches, much of the movement was chance, which a larger batch has less of.
    past_noise = 0.8 / math.sqrt(typical(case.history.sizes))
    return apart if apart > max(by_chance, most - max(0.0, past_noise - 0.8 * noise), 0.1) else None


def _past_effect(case: Case, columns: list[int]) -> float:
    """Return the largest effect of a past batch against the others. Many small ones are taken in runs."""
    sample, n_batches = case.history.sample, len(case.history.sizes)
    runs = case.history.sample_batches * min(n_batches, _MOST_PAST) // n_batches
    effects = [
        _test(case, columns, sample[runs != run], sample[runs == run], 0).effect
        for run, size in enumerate(np.bincount(runs))
        if 8 <= size <= len(sample) - 8
    ]
    return max(effects, default=0.0)


def _in_words(case: Case, j: int) -> str:
    values, seen = case.filled(j), case.history.seen(j)
    if (expected := case.expected(j)) is not None:
        outside = np.mean((case.values[:, j] < expected[:, 0]) | (case.values[:, j] > expected[:, 2]))
        seen_text, expected_text = (case.shown(j, typical(cells)) for cells in (values, expected[:, 1]))
        also = (
            f", and {percent(float(outside))} of rows are outside their usual range" if outside > 0.1 else ""
        )
        return f"{case.name(j)} is typically {seen_text} where {expected_text} is expected{also}"
    levels = distinct_counts(seen)[0]
    if case.kind(j) is Kind.CATEGORY or len(levels) <= 3:
        now, usual = (np.array([np.mean(cells == level) for level in levels]) for cells in (values, seen))
        k = int(np.abs(now - usual).argmax())
        level = case.shown(j, float(levels[k]))
        return f"{case.name(j)} is {level} in {percent(now[k])} of rows, usually in {percent(usual[k])}"
    now_text, usual_text = (
        "{1} (most {0} to {2})".format(
            *(case.shown(j, float(cells[int(at * len(cells))])) for at in (0.1, 0.5, 0.9))
        )
        for cells in (values, seen)
    )
    return f"{case.name(j)} has moved to {now_text} from {usual_text}"
