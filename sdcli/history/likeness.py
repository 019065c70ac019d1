"""Which past periods are like a batch's own: its hour of the day, its weekday, its place in the month."""

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.frozen import frozen
from sdcli.tables.times.calendar import DAY, HOUR, SATURDAY, WEEKDAYS, weekday_of
from sdcli.tables.times.holidays import are_holidays

# The step between batches is that of so many last ones.
_LATEST = 28


@frozen(eq=False)
class Likeness:
    """kinds : for each kind of period that the batch is of, narrowest first, the past batches of that kind
    unlike : the past holidays, unless the batch is of one
    """

    kinds: tuple[Bools, ...]
    unlike: Bools
    is_holiday: bool = False

    def without_recurring(self, one_offs: Bools) -> Bools:
        """What has come on most Saturdays is no one-off on a Saturday."""
        for is_alike in self.kinds:
            if 2 * np.count_nonzero(one_offs & is_alike) > np.count_nonzero(is_alike):
                one_offs = one_offs & ~is_alike
        return one_offs


def likeness_of(past: Floats, now: float, holidays: str | None) -> Likeness:
    """past, now : the times of the past batches and of this one, or NaN"""
    times = np.append(past, now)
    on_holiday = are_holidays(times, holidays)
    if on_holiday[-1]:
        return Likeness((), np.zeros(len(past), dtype=bool), is_holiday=True)
    if np.isnan(now):
        return Likeness((), on_holiday[:-1])

    weekdays = weekday_of(times)
    kinds = [*days_of_month(times).values(), *days_of_week(times).values()]
    if is_within_days(past):
        kinds = [hour_of(times) == hour_of(times[-1:])]
    kinds += [weekdays >= SATURDAY, weekdays < SATURDAY]
    return Likeness(tuple(each[:-1] for each in kinds if each[-1]), on_holiday[:-1])


def is_within_days(times: Floats) -> bool:
    """Whether several batches usually come in a day."""
    steps = np.diff(times[~np.isnan(times)][-_LATEST:])
    return bool(steps.size and 0 < np.median(steps) <= DAY / 2)


def hour_of(times: Floats) -> Floats:
    return np.asarray(times % DAY // HOUR)


def days_of_week(times: Floats) -> dict[str, Bools]:
    weekdays = weekday_of(times)
    return {f"{name}s": weekdays == k for k, name in enumerate(WEEKDAYS)}


def days_of_month(times: Floats) -> dict[str, Bools]:
    dates = np.nan_to_num(times // DAY).astype(int).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    first, last = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]") - 1
    days = {
        "the last day of a month": last,
        "the last working day of a month": np.busday_offset(last, 0, roll="backward"),
        "the first day of a month": first,
        "the first working day of a month": np.busday_offset(first, 0, roll="forward"),
    }
    # A model of format 2 knew only weekdays, and has them as days of January 1970.
    is_dated = times > 365 * DAY
    return {name: (dates == day) & is_dated for name, day in days.items()}
