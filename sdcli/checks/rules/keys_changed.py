from sdcli.checks.kit import Claim, Column, Kind, Level, Watch
from sdcli.checks.shared.keys import KeyRule, example, key_claim, pairs_of
from sdcli.columns.names import names_a_label
from sdcli.history.metrics.keys import CHANGED, has_changed
from sdcli.text import percent

# A column describes its key if it has changed for at most this share of them, and from this many on that
# counts.
_FIXED, _LEAST_CHANGED = 0.01, 2


class ChangedAttributes(KeyRule):
    """A column that describes its key, such as a region's code, has changed for many keys.

    Example: region has changed for 5% of the keys, for 'S003' from 'north' to 'south'; it usually changes for
    none.

    In a feed: It fails from about 5% of the keys, and at least two. A change in a number only warns.
    """

    name = "keys.changed"
    kinds = frozenset({Kind.NUMBER, Kind.TEXT})
    watch = Watch(CHANGED, margin=0.225)

    def judge_column(self, column: Column) -> Claim | None:
        reading = self.steady_reading(column) if column.now(CHANGED) > 0 else None
        if reading is None or not reading.is_high or reading.limits.most > _FIXED:
            return None
        changed = has_changed(*pairs_of(column))
        if changed.sum() < _LEAST_CHANGED:
            return None
        usual = "hardly ever changes" if reading.limits.most else "usually changes for none"
        message = (
            f"{column.name} has changed for {percent(reading.value)} of the keys, "
            f"{example(column, changed * 1.0)}; it {usual}."
        )
        is_code = column.kind is Kind.TEXT or names_a_label(column.name)
        return key_claim(column, message, reading, has_changed, None if is_code else Level.WARN)
