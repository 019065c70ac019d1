from collections import Counter
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pyarrow as pa

from sdcli.checks.kit import Bools, CellRule, Claim, Column, Consequence, Kind, Level, Tally
from sdcli.stats.variants import bare_name, variants
from sdcli.tables.missing import says_no_value
from sdcli.text import quoted

# So many of a column's commonest texts are compared, if they are no longer than this.
_MOST_LEARNED, _LONGEST = 8000, 80
# A message names so many things, and so many names of each.
_MOST_THINGS, _MOST_NAMES = 3, 4


class SeveralNames(CellRule):
    """One thing has several names in a column.

    Example: country seems to have several names for one thing in 9 rows ['New Zealand' (40), 'NZ' (9)].

    In a file: It matches names that differ in accents, punctuation or word order, and abbreviations.
    """

    name = "categories.variants"
    consequence = Consequence.NAMES
    level = Level.WARN
    kinds = frozenset({Kind.TEXT})
    suspects_in_feeds = False

    def marks(self, column: Column) -> Claim | None:
        if not column.is_list:
            return None
        cells, counts = column.counted()
        pairs = zip(cells[:_MOST_LEARNED].to_pylist(), counts.tolist(), strict=False)
        count_of = {text: count for text, count in pairs if len(text) <= _LONGEST and not says_no_value(text)}
        texts = list(count_of)
        things = variants(texts, list(count_of.values()))
        usual_of = {texts[k]: texts[places[0]] for places in things for k in places}
        names = _UsualNames(texts, usual_of)
        if not things and column.batch.is_whole:
            return None

        def is_other_name(cells: pa.Array) -> Bools:
            return np.array([names.meant(text) is not None for text in cells.to_pylist()], dtype=bool)

        claim = column.where_text(is_other_name, partial(_describe, column), names.meant)
        return replace(claim, counts=column.counter_of(texts))


class _UsualNames:
    """Says which name a cell stands for.

    texts : those of the sample, the commonest first
    usual_of : the usual name of each that has several
    """

    def __init__(self, texts: list[str], usual_of: dict[str, str]) -> None:
        self._known = set(texts)
        self._texts, self._usual_of = texts, usual_of

    def meant(self, cell: str) -> str | None:
        """Return the usual name, if this is another. One that the sample lacks is known by its letters."""
        text = cell.strip()
        if text not in self._known:
            known = self._by_letters.get(bare_name(text)) if len(text) <= _LONGEST else None
            return known and self._usual_of.get(known, known)
        usual = self._usual_of.get(text, text)
        return None if usual == text else usual

    @cached_property
    def _by_letters(self) -> dict[str, str]:
        pairs = ((bare_name(text), text) for text in reversed(self._texts))
        return {letters: text for letters, text in pairs if len(letters) > 1}


def _describe(column: Column, tally: Tally) -> str:
    things: dict[str, Counter[str]] = {}
    for (written, usual), count in tally.written.most_common():
        things.setdefault(usual or "", Counter())[written] += count

    parts = []
    for usual, others in list(things.items())[:_MOST_THINGS]:
        names = [(usual, tally.counts[usual]), *others.most_common(_MOST_NAMES - 1)]
        cited = ", ".join(f"{quoted(text)} ({count:,})" for text, count in names)
        parts.append(f"{cited} and others" if len(others) >= _MOST_NAMES else cited)
    if len(things) > _MOST_THINGS:
        parts.append("and more")
    return f"{column.name} seems to have several names for one thing in {tally.rows} [{'; '.join(parts)}]"
