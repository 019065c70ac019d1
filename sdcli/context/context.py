"""A model's context: the columns that hold it, and what it says of each feature."""

from collections.abc import Sequence

import numpy as np

from sdcli.arrays import Floats
from sdcli.context.keys import BLANK, NEW, Groups
from sdcli.context.seasonal import SeasonalModel
from sdcli.context.terms import Clock, Cycle
from sdcli.errors import Notice
from sdcli.features.feature import FeatureSet
from sdcli.frozen import frozen
from sdcli.settings import ContextSettings
from sdcli.tables.names import match_names, renamed
from sdcli.tables.table import Chunk, Table
from sdcli.tables.times.calendar import MONTHS, WEEKDAYS, time_in_words, time_of_day, weekday_of
from sdcli.tables.times.holidays import are_holidays
from sdcli.tables.times.reader import TimeColumn
from sdcli.tables.times.zones import labels_in_words
from sdcli.text import counted, listed

#: The columns of a `group_and_time` array, shape (n, 2): each row's group code, and its time in seconds on
#: the local clock, which patterns follow.
GROUP, TIME = 0, 1
# A time is far beyond the history after this many times its length. A trend goes astray sooner than a cycle.
_FAR, _FAR_WITH_TREND = 1.0, 0.5


@frozen(eq=False)
class Context:
    """What is usual for each group and time.

    features : in the table's own units. The baseline's are those of the adjusted rows.
    span : the history's first and last time
    seasonal : for the features that the context says something of
    holidays : the place of --holidays
    """

    features: FeatureSet
    groups: Groups | None
    time: TimeColumn | None
    span: tuple[float, float]
    seasonal: tuple[SeasonalModel, ...]
    holidays: str | None = None

    @property
    def settings(self) -> ContextSettings:
        by = self.groups.by if self.groups else ()
        return ContextSettings(by, self.time.name, self.time.format) if self.time else ContextSettings(by)

    @property
    def n_groups(self) -> int:
        return len(self.groups) if self.groups else 1

    def span_in_words(self) -> str:
        return " to ".join(map(time_in_words, self.span))

    def locate(self, table: Table, renames: dict[str, str] | None = None) -> list[str]:
        wanted = renamed(self.settings.names, renames)
        return match_names(wanted, table.names, table.name, "the model's --by or --time")

    def group_and_time(self, chunk: Chunk, columns: Sequence[str], new_labels: set[str]) -> Floats:
        """columns : from `locate`
        new_labels : gains the zones that `zone_notices` speaks of
        """
        return self.zoned_group_and_time(chunk, columns, new_labels)[0]

    def zoned_group_and_time(
        self, chunk: Chunk, columns: Sequence[str], new_labels: set[str]
    ) -> tuple[Floats, Floats]:
        """Also return how many seconds each time is ahead of UTC, or NaN."""
        group_and_time, offsets = np.full((len(chunk), 2), [0.0, np.nan]), np.full(len(chunk), np.nan)
        if self.groups:
            group_and_time[:, GROUP] = self.groups.codes(chunk, columns[: len(self.groups.by)])
        if self.time:
            group_and_time[:, TIME], offsets = self.time.read_zoned(chunk, columns[-1], new_labels)
        return group_and_time, offsets

    def clock(self, group_and_time: Floats) -> Clock:
        times = np.ascontiguousarray(group_and_time[:, TIME])
        codes = group_and_time[:, GROUP].astype(np.intp)
        return Clock(codes, times, self.span, are_holidays(times, self.holidays))

    def adjusted(self, raw: Floats, group_and_time: Floats, *, own: bool) -> Floats:
        """own : the rows are among those that it was learned from, and must not vouch for themselves"""
        adjusted, clock = raw.copy(order="F"), self.clock(group_and_time)
        for seasonal in self.seasonal:
            adjusted[:, seasonal.feature] = seasonal.residuals(raw[:, seasonal.feature], clock, own=own)
        return adjusted

    def count_unknown(self, group_and_time: Floats) -> tuple[int, int, int, int]:
        """Count the rows of a new group, without a group, without a time, and far beyond the history."""
        codes, times, (start, end) = group_and_time[:, GROUP], group_and_time[:, TIME], self.span
        has_trend = any(Cycle.TREND in seasonal.cycles for seasonal in self.seasonal)
        is_far = times > end + max((end - start) * (_FAR_WITH_TREND if has_trend else _FAR), 1.0)
        kinds = codes == NEW, codes == BLANK, np.isnan(times) & bool(self.time), is_far
        new, blank, timeless, far = (int(rows.sum()) for rows in kinds)
        return new, blank, timeless, far

    def notices(self, n_new: int, n_blank: int, n_timeless: int, n_far: int) -> list[Notice]:
        """The counts are those of `count_unknown`."""
        by, time = listed(self.settings.by), listed(self.settings.names[-1:])
        texts = {
            f"a new group of {by}, so the spread of all groups was allowed": n_new,
            f"a blank in {by}, so the spread of all groups was allowed": n_blank,
            f"a blank in {time} or an invalid time, so the spread of all times was allowed": n_timeless,
        }
        notices = [Notice(f"{counted(count, 'row')} had {text}.") for text, count in texts.items() if count]
        if n_far:
            text = (
                f"{counted(n_far, 'row')} had a time far beyond the history, which ends at "
                f"{time_in_words(self.span[1])}. What is usual then is a guess: fit again on newer data."
            )
            notices.append(Notice(text, warning=True))
        return notices

    def zone_notices(self, new_labels: set[str]) -> list[Notice]:
        """Warn of times in another zone than the history's, where a pattern follows the clock."""
        if not (new_labels and self.time and self.follows_clock):
            return []
        known = self.time.zone or labels_in_words(self.time.labels or ())
        text = (
            f"{listed([self.time.name])} has times with {labels_in_words(new_labels)}, but the history had "
            f"{known}. Hours were taken as written. Unless they are still the same place's local time, "
            "the patterns are shifted: write the times as the history did, or fit again."
        )
        return [Notice(text, warning=True)]

    @property
    def follows_clock(self) -> bool:
        return any({Cycle.DAILY, Cycle.WEEKLY} & set(seasonal.cycles) for seasonal in self.seasonal)

    def seasonal_of(self, feature: int) -> SeasonalModel | None:
        return next((seasonal for seasonal in self.seasonal if seasonal.feature == feature), None)

    def in_words(self, feature: int, group_and_time: Floats) -> str:
        """Return the part of a row's context that matters to a feature, such as `for store 7 on Mondays`."""
        if (seasonal := self.seasonal_of(feature)) is None:
            return ""
        code, time, words = int(group_and_time[GROUP]), float(group_and_time[TIME]), []
        if self.groups and seasonal.has_groups:
            group = self.groups.in_words(code) if code >= 0 else f"any {' and '.join(self.groups.by)}"
            words.append(f"for {group}")
        cycles = [] if np.isnan(time) else seasonal.cycles
        if Cycle.WEEKLY in cycles:
            words.append(f"on {WEEKDAYS[int(weekday_of(np.array(time)))]}s")
        if cycles and seasonal.follows_hours:
            words.append(f"at {time_of_day(time)}")
        if Cycle.YEARLY in cycles:
            month = np.datetime64(int(time), "s").astype("datetime64[M]").astype(int) % 12
            words.append(f"in {MONTHS[month]}")
        if cycles == [Cycle.TREND]:
            words.append(f"around {time_in_words(time).partition(' ')[0]}")
        return " ".join(words)
