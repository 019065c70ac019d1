"""Why a row is odd, in the table's own names and units."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pyarrow as pa

from sdcli.arrays import Bools, Floats
from sdcli.evidence.reasons import Attribution, Remark
from sdcli.features.feature import UNSEEN, Feature, FeatureSet, same_number
from sdcli.frozen import frozen
from sdcli.scoring.scorers import Scorer
from sdcli.scoring.scores import ScoredChunk, Scores
from sdcli.tables.cells import as_text
from sdcli.text import percent, rounded, shortened, told_apart

# A reason names a few cells, which are sought among those with the largest shares.
_MOST_NAMED, _MOST_TRIED = 3, 8
_LEAST_NAMED_SHARE = 0.2  # of the largest share
# A category is rare in less than this share of the rows, if the median row's category is this much commoner.
_RARE, _RARE_FACTOR = 0.05, 4
# Values are unusual together if less than this share of the rows have about the same.
_FEW = 0.05
_LONGEST_WORD = 60


@frozen(eq=False)
class Reasons:
    """For each row of a chunk. A row that was not explained has None and NaN.

    shares : (n, n_features), each feature's share in the reason
    named : the features that each reason names, in its order
    """

    texts: list[str | None]
    shares: Floats
    named: list[list[int]]


def explain(scorer: Scorer, chunk: ScoredChunk, columns: list[str], wanted: Bools) -> Reasons:
    """columns : the chunk's column for each feature"""

    @cache
    def cells(i: int) -> pa.Array:
        return as_text(chunk.cells.column(columns[i]), chunk.cells.schema.field(columns[i]))

    return explain_rows(scorer, chunk.scores, wanted, lambda row, i: cells(i)[row].as_py())


def explain_rows(scorer: Scorer, scores: Scores, wanted: Bools, cell: Callable[[int, int], str]) -> Reasons:
    """cell : the text of a row's cell in a feature"""
    features, raw = scorer.model.features, scores.raw
    reasons = Reasons([None] * len(raw), np.full(raw.shape, np.nan), [[] for _ in raw])
    if not wanted.any():
        return reasons
    if (given := scorer.given_reasons(scores.take(wanted))) is not None:
        for row, (text, feature) in zip(np.flatnonzero(wanted).tolist(), given, strict=True):
            reasons.texts[row], reasons.named[row] = text, [] if feature is None else [feature]
            reasons.shares[row] = (
                1 / len(features) if feature is None else np.arange(len(features)) == feature
            )
        return reasons
    return _searched(reasons, scorer, scores, wanted, cell)


def _searched(
    reasons: Reasons, scorer: Scorer, scores: Scores, wanted: Bools, cell: Callable[[int, int], str]
) -> Reasons:
    features, raw = scorer.model.features, scores.raw
    adjusted, facts = scorer.adjusted(raw[wanted], scores.group_and_time[wanted]), scorer.facts
    words = scores.words[wanted]
    found = [
        Attribution(is_word / is_word.sum()) if is_word.any() else attribution
        for attribution, is_word in zip(scorer.attribute(adjusted), words, strict=True)
    ]

    @cache
    def usual_values(i: int) -> Floats | None:
        return scorer.model.usual_values(i, scores.group_and_time[wanted])

    def phrase_of(k: int, row: int, i: int) -> _Phrase:
        if words[k, i]:
            text = f"{features[i].name} ({shortened(cell(row, i).strip(), _LONGEST_WORD)}, not a number)"
            return _Phrase(i, "unreadable", text, text, typical=False)
        if (context := scorer.model.context) and (usual := usual_values(i)) is not None:
            low, middle, high = usual[k].tolist()
            local = replace(features[i], low=low, fill=middle, high=high)
            return _phrase_in_context(
                i, local, float(raw[row, i]), context.in_words(i, scores.group_and_time[row])
            )
        text = cell(row, i) if features[i].categories else ""
        return _phrase(i, features[i], float(raw[row, i]), text, found[k].remarks.get(i))

    for k, row in enumerate(np.flatnonzero(wanted).tolist()):
        reasons.shares[row], suspects = found[k].shares, found[k].suspects
        if misfit := suspects and facts.misfits.misfit(adjusted[k], raw[row], suspects, found[k].related):
            phrases = [phrase_of(k, row, i) for i in misfit]
            reasons.texts[row] = _misfit_sentence(phrases)
        else:
            phrases = _phrases(features, found[k].shares, partial(phrase_of, k, row))
            phrases = _made_unusual(
                phrases, found[k].shares, partial(phrase_of, k, row), partial(facts.share_alike, adjusted[k])
            )
            reasons.texts[row] = _sentence(phrases)
        reasons.named[row] = [phrase.feature for phrase in phrases]
    return reasons


@frozen
class _Phrase:
    """One cell in a reason.

    word : what is odd about it, or nothing if it is ordinary by itself
    short : its name and value alone
    typical : it holds its column's median or commonest category
    """

    feature: int
    word: str
    text: str
    short: str
    typical: bool


def _phrase(i: int, feature: Feature, value: float, text: str, remark: Remark | None) -> _Phrase:
    word, detail = _describe(feature, value, text)
    shown = text if feature.categories else _shown(feature, value)
    if remark:
        exact = text if feature.categories else told_apart(value, remark.beside)
        word, detail = remark.word, f"{exact}, {remark.detail}"
    full = f"{feature.name} ({detail})" if detail else feature.name
    return _Phrase(i, word, full, f"{feature.name} ({shown})", typical=value == feature.fill and not word)


def _phrase_in_context(i: int, feature: Feature, value: float, where: str) -> _Phrase:
    """feature : with the usual range of the row's context"""
    phrase = _phrase(i, feature, value, "", None)
    if phrase.word not in ("high", "low") or not where:
        return phrase
    return replace(phrase, text=f"{phrase.text.removesuffix(')')} {where})")


def _phrases(features: FeatureSet, shares: Floats, phrase_of: Callable[[int], _Phrase]) -> list[_Phrase]:
    order = [i for i in np.argsort(-shares, kind="stable")[:_MOST_NAMED].tolist() if shares[i] > 1e-6]
    phrases: list[_Phrase] = []
    for i in order:
        # An ordinary value is odd only beside another, which must then be named.
        needs_partner = len(phrases) == 1 and not phrases[0].word
        if shares[i] < _LEAST_NAMED_SHARE * shares[order[0]] and not needs_partner:
            break
        phrase = phrase_of(i)
        if phrase.word or not features[i].constant:
            phrases.append(phrase)
    return _with_lead(phrases)


def _with_lead(phrases: list[_Phrase]) -> list[_Phrase]:
    """A reason leads with a cell that is odd by itself or beside the next, and never with a typical value."""
    lacks_partner = len(phrases) > 1 and not phrases[0].word and bool(phrases[1].word)
    if phrases and (lacks_partner or phrases[0].typical):
        lead = min(phrases, key=lambda phrase: (not phrase.word, phrase.typical))
        phrases = [lead, *(phrase for phrase in phrases if phrase is not lead)]
    return phrases


def _made_unusual(
    phrases: list[_Phrase],
    shares: Floats,
    phrase_of: Callable[[int], _Phrase],
    share_alike: Callable[[list[int]], float],
) -> list[_Phrase]:
    """After an ordinary lead, add cells until few rows have them together. Failing that, name none."""
    if not phrases or phrases[0].word or share_alike([phrase.feature for phrase in phrases]) < _FEW:
        return phrases
    named = [phrases[0].feature]
    others = [i for i in np.argsort(-shares, kind="stable")[:_MOST_TRIED].tolist() if i not in named]
    while others and len(named) < _MOST_NAMED:
        others.sort(key=lambda i: share_alike([*named, i]))
        named.append(others.pop(0))
        if share_alike(named) < _FEW:
            return _with_lead([phrase_of(i) for i in named])
    return []


def _misfit_sentence(phrases: list[_Phrase]) -> str:
    target, *others, last = (phrase.short for phrase in phrases)
    return f"{target} does not fit {', '.join(others)}{' and ' if others else ''}{last}"


def _shown(feature: Feature, value: float) -> str:
    """Round for reading, but never so far that a small value becomes 0."""
    return rounded(value, min(feature.high - feature.low, abs(value) or math.inf))


def _sentence(phrases: list[_Phrase]) -> str:
    if all(phrase.typical for phrase in phrases):
        together = " and ".join(phrase.text for phrase in phrases)
        return f"few rows have {together}" if phrases else "no column stands out"
    lead, *others = phrases
    rest = (f"; {phrase.word} {phrase.text}" if phrase.word else f" with {phrase.text}" for phrase in others)
    return f"{lead.word or 'unusual'} {lead.text}{''.join(rest)}"


def _describe(feature: Feature, value: float, text: str) -> tuple[str, str]:
    """Return a word for the cell, empty if the cell is ordinary by itself, and the detail in brackets."""
    if math.isnan(value):
        return "missing", ""
    if feature.categories:
        if value == UNSEEN:
            return "unseen", text
        count, counts = feature.counts[int(value)], np.sort(feature.counts)
        of_median_row = counts[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
        is_rare = count < _RARE * counts.sum() and _RARE_FACTOR * count <= of_median_row
        return ("rare", f"{text}, {percent(count / counts.sum())} of rows") if is_rare else ("", text)
    if math.isinf(value):
        return "infinite", str(value)
    if feature.constant:
        return (
            ("changed", f"{value:.15g}, always {feature.fill:.15g}")
            if not same_number(np.array([value]), feature.fill)[0]
            else ("", f"{value:.15g}")
        )
    shown, low, high = (rounded(x, feature.high - feature.low) for x in (value, feature.low, feature.high))
    if feature.low <= value <= feature.high or shown in (low, high):
        return "", shown
    usual = low if low == high else f"{low} to {high}"
    shown = _shown(feature, value) if float(shown) == 0 else shown
    return "high" if value > feature.high else "low", f"{shown}, usual {usual}"
