from collections.abc import Iterator
from itertools import islice

import numpy as np

from sdcli.checks.kit import (
    Batch,
    ChangeKind,
    CheckSettings,
    Claim,
    Column,
    History,
    Level,
    Rule,
    Watch,
    share_error,
)
from sdcli.checks.shared.keys import LEAST_BATCHES, is_short_load, key_in_words
from sdcli.checks.shared.missing_segments import with_missing_segment
from sdcli.history.metrics.keys import LOST, Keys
from sdcli.text import percent

# Keys that come and go by more than this share each time are no fixed list.
_STEADY = 0.3
# Where some keys go with every batch, as in a chart, it fails only if this share of them are gone.
_TURNOVER, _MOST = 0.02, 0.6
_LEAST_LOST, _MOST_NAMED = 2, 3


class LostKeys(Rule):
    """Many keys of the last batch are gone, in a feed that repeats its keys.

    Example: 4% of the last batch's shop values are gone, such as 'S003'; 'S002'; 'S001'; usually none are.

    In a feed: It fails from about 4% of the keys, and at least two. Where some always leave, as in a top 100,
    a loss below 60% only warns. `fit --key` names the key if sdcli does not find it.
    """

    name = "keys.lost"
    change_kind = ChangeKind.STEP
    metrics = (Keys,)
    follows_last = True
    explains = ("keys", "volume.low", "volume.segment", "categories", "format.code", "drift", "rows")
    watch = Watch(LOST, margin=0.2)

    def has_past(self, history: History) -> bool:
        return bool(history.key)

    def limitation(self, history: History, settings: CheckSettings) -> str | None:
        return None  # most feeds have no key

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        keys = batch.metric(Keys)
        n_lost, reading = keys.n_last - keys.n_shared, batch.reading(self.watch)
        if reading and reading.limits.usual > _TURNOVER:
            reading = batch.reading(self.watch, share_error(keys.n_last))
        if (
            not (reading and reading.is_high and keys.last)
            or reading.limits.usual > _STEADY
            or n_lost < _LEAST_LOST
        ):
            return
        is_known = reading.limits.n_batches >= LEAST_BATCHES or batch.history.is_key_given
        if not is_known or set(keys.columns) - {column.place for column in columns}:
            return
        if is_short_load(batch):
            return
        gone = keys.last.values[
            ~np.isin(keys.last.hashes, keys.now.hashes) & (keys.last.hashes <= keys.now.limit)
        ]
        names = list(islice(filter(None, (key_in_words(batch, row) for row in gone)), _MOST_NAMED))
        such_as = f", such as {'; '.join(names)}" if names else ""
        usual = f"at most {percent(reading.limits.most)}" if reading.limits.most else "none"
        key = tuple(batch.columns[j].name for j in keys.columns)
        claim = Claim(
            key,
            f"{percent(reading.value)} of the last batch's {' and '.join(key)} values are "
            f"gone{such_as}; usually {usual} are.",
            reading,
            n_touched=round(reading.value * batch.history.files[-1].n_rows),
            level=Level.WARN if reading.limits.usual > _TURNOVER and reading.value < _MOST else None,
        )
        yield with_missing_segment(claim, batch, claim.n_touched or 0)
