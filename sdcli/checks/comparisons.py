"""A column of a batch beside its history, in bins that a page can draw."""

from itertools import pairwise

import numpy as np

from sdcli.arrays import Floats
from sdcli.checks.case import Case
from sdcli.checks.result import Comparison
from sdcli.model.history.history import Kind
from sdcli.text import rounded

_BINS = 7


def comparison(case: Case, j: int) -> Comparison:
    seen, values = case.history.seen(j), case.filled(j)
    if case.kind(j) is Kind.NUMBER and seen.size:
        labels, before, now = _numbers(seen, values)
    elif case.kind(j) is Kind.CATEGORY:
        labels, before, now = _categories(case, j)
    else:
        labels, before, now = ["filled"], np.ones(1), np.ones(1)
    blank_before = float(np.average(case.history.past.blank[:, j], weights=case.history.sizes))
    before, now = (
        np.append(counts / max(counts.sum(), 1) * (1 - blank), blank)
        for counts, blank in ((before, blank_before), (now, float(case.now.blank[j])))
    )
    labels.append("not a number" if j in case.scanner.words else "blank")
    shown = np.flatnonzero(before + now)
    return Comparison(case.name(j), [labels[i] for i in shown], before[shown].tolist(), now[shown].tolist())


def _numbers(seen: Floats, values: Floats) -> tuple[list[str], Floats, Floats]:
    low, high = seen[len(seen) // 100], seen[-1 - len(seen) // 100]
    span = float(high / 2 - low / 2) * 2
    texts = list(
        dict.fromkeys(rounded(float(x), 10 * span) for x in np.linspace(low / 2, high / 2, _BINS + 1) * 2)
    )
    cuts = np.array([float(text) for text in texts])
    cuts[-1] = np.nextafter(cuts[-1], np.inf)
    between = [f"{a} to {b}" for a, b in pairwise(texts)]
    if len(cuts) == 1:
        cuts, between = np.array([low, np.nextafter(low, np.inf)]), texts
    before, now = (
        np.bincount(np.searchsorted(cuts, x, "right"), minlength=len(cuts) + 1) for x in (seen, values)
    )
    return [f"below {texts[0]}", *between, f"above {texts[-1]}"], before * 1.0, now * 1.0


def _categories(case: Case, j: int) -> tuple[list[str], Floats, Floats]:
    now, known = case.tally.counts[j], case.history.columns[j].counts
    before = np.pad(np.array(known, dtype=float), (0, len(now) - len(known)))
    share = np.maximum(before / before.sum(), now / max(now.sum(), 1))[: len(case.scanner.codes[j])]
    codes = np.sort(np.argsort(-share, kind="stable")[: _BINS + 1])
    before, now = (np.append(counts[codes], counts.sum() - counts[codes].sum()) for counts in (before, now))
    return [*(case.shown(j, code) for code in codes.tolist()), "all others"], before, now
