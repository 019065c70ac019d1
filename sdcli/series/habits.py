"""What a series does as a matter of course, which is taken out before its readings are judged."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.context.context import Context
from sdcli.context.learn import learn_context
from sdcli.context.saved import read_context, write_context
from sdcli.context.terms import Cycle
from sdcli.fields import checked, expect
from sdcli.frozen import frozen
from sdcli.section import Section
from sdcli.series.closed_days import ClosedDays
from sdcli.series.jobs import Job, find_jobs
from sdcli.series.meters import Meters
from sdcli.series.past import KeptReadings
from sdcli.series.readings import Block, Readings
from sdcli.settings import FitSettings

# Values stop here, so that their squares stay finite.
_LARGEST = 1e150


@frozen(eq=False)
class Prepared:
    """A block's readings, each of shape (n, d).

    values : a meter has its rise, and closed days and a job's usual readings are blank
    residuals : the same, with the pattern in time taken out of the columns that have one
    widening : how many times wider the usual range has grown since the history, where a column has a trend
    """

    values: Floats
    residuals: Floats
    widening: Floats | None


@frozen(eq=False)
class Habits:
    """context : the patterns of `Prepared.values`, which need not be those of the model's own context"""

    context: Context
    meters: Meters | None = None
    jobs: tuple[Job, ...] = ()
    closed: ClosedDays | None = None

    @classmethod
    def find(cls, past: KeptReadings, context: Context) -> "Habits":
        """If it finds any, `with_patterns_of` must learn the patterns of what they leave."""
        habits, block, steps = cls(context, Meters.find(past)), past.block, past.steps()
        values = habits.rises(block)
        return replace(
            habits, jobs=find_jobs(past, values, steps), closed=ClosedDays.find(block, values, steps)
        )

    def with_patterns_of(self, readings: Readings, settings: FitSettings) -> "Habits":
        old = self.context
        rng = np.random.default_rng(settings.method.seed)
        chunks = partial(self._chunks, readings)
        context = learn_context(
            old.features, chunks, old.groups, old.time, rng, settings.threads, old.holidays
        )
        return replace(self, context=context)

    @property
    def patterned(self) -> list[int]:
        """The features that follow a cycle. A trend is left to the windows."""
        return [each.feature for each in self.context.seasonal if set(each.cycles) - {Cycle.TREND}]

    def is_meter(self, group: int, feature: int) -> bool:
        return self.meters is not None and bool(self.meters.is_meter[group, feature])

    def rises(self, block: Block) -> Floats:
        """Return the raw values, with each meter's rise. A word or an infinity is not known."""
        values = self.meters.as_rises(block) if self.meters else block.raw
        return np.where(np.isinf(values), np.nan, np.clip(values, -_LARGEST, _LARGEST))

    def values(self, block: Block) -> Floats:
        values = self.rises(block)
        for job in self._jobs_in(block):
            values[job.runs(block, values[:, job.feature]), job.feature] = np.nan
        if self.closed:
            values[self.closed.rests(block, values)] = np.nan
        return values

    def run_backwards(self, block: Block) -> Bools:
        return self.meters.run_backwards(block) if self.meters else np.zeros(block.raw.shape, dtype=bool)

    def missed_jobs(self, block: Block) -> Bools:
        missed = np.zeros(block.raw.shape, dtype=bool)
        values = self.rises(block)
        for job in self._jobs_in(block):
            missed[:, job.feature] |= job.is_missed(block, values[:, job.feature])
        return missed

    def job_at(self, block: Block, row: int, feature: int) -> Job | None:
        jobs = (job for job in self._jobs_in(block) if job.feature == feature)
        return next((job for job in jobs if job.may_run(block)[row]), None)

    def adjusted(self, block: Block) -> Prepared:
        values = self.values(block)
        return Prepared(values, self._residuals(block, values), self._widening(block))

    def values_at(self, residuals: Floats, where: Floats, feature: int, *, widened: bool = True) -> Floats:
        """Undo the pattern, if there is one, for some residuals of one group and time."""
        seasonal = self.context.seasonal_of(feature)
        if seasonal is None or feature not in self.patterned:
            return residuals
        clock = self.context.clock(where[None])
        widening = 1 if widened else seasonal.widening(clock)
        return np.asarray(seasonal.values_at(residuals / widening, clock)[0])

    def save(self) -> dict[str, Section]:
        sections = {
            "patterns": write_context(self.context),
            "jobs": Section({"jobs": list(map(asdict, self.jobs))}),
        }
        optional: dict[str, Meters | ClosedDays | None] = {"meters": self.meters, "closed": self.closed}
        return sections | {name: each.save() for name, each in optional.items() if each}

    @classmethod
    def load(cls, sections: dict[str, Section], context: Context) -> "Habits":
        """Take its own out of the sections. context : the model's, which is all that release 0.3.0 saved"""
        if "patterns" not in sections:
            return cls(context)
        n_groups, d = context.n_groups, len(context.features)
        patterns = read_context(sections.pop("patterns"), context.features, context.holidays)
        expect(patterns.n_groups == n_groups, "the same groups")
        jobs = checked(tuple[Job, ...], sections.pop("jobs").header["jobs"])
        expect(all(job.feature < d and job.peak != job.rest for job in jobs), "jobs of known features")
        meters = Meters.load(sections.pop("meters"), n_groups, d) if "meters" in sections else None
        closed = ClosedDays.load(sections.pop("closed"), n_groups, d) if "closed" in sections else None
        return cls(patterns, meters, jobs, closed)

    def _jobs_in(self, block: Block) -> Iterator[Job]:
        first, last = block.groups[[0, -1]].tolist()
        return (job for job in self.jobs if first <= job.group <= last)

    def _chunks(self, readings: Readings) -> Iterator[tuple[Floats, Floats]]:
        for block in readings.blocks():
            yield self.values(block)[block.n_before :], block.where[block.n_before :]

    def _residuals(self, block: Block, values: Floats) -> Floats:
        if not (patterned := self.patterned):
            return values
        residuals = values.copy()
        is_own = block.is_past & (block.clocks <= self.context.span[1])
        for own in np.unique(is_own).tolist():
            rows = np.flatnonzero(is_own == own)
            clock = self.context.clock(block.where[rows])
            for seasonal in filter(None, map(self.context.seasonal_of, patterned)):
                j = seasonal.feature
                residuals[rows, j] = seasonal.residuals(values[rows, j], clock, own=own, widened=False)
        return residuals

    def _widening(self, block: Block) -> Floats | None:
        start, end = self.context.span
        with_trend = [each for each in self.context.seasonal if Cycle.TREND in each.cycles]
        if not with_trend or (start <= block.clocks.min() and block.clocks.max() <= end):
            return None
        widening, clock = np.ones(block.raw.shape), self.context.clock(block.where)
        for seasonal in with_trend:
            widening[:, seasonal.feature] = seasonal.widening(clock)
        return widening
