"""Meters and running totals, which only rise. They are judged by how much they rise."""

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.fields import bounded
from sdcli.frozen import frozen
from sdcli.section import Section
from sdcli.series.past import KeptReadings
from sdcli.series.readings import Block
from sdcli.stats.quantiles import column_counts

# A meter has risen at least so often, and in this share of its rows. A setting that was raised has not.
_LEAST_RISES, _LEAST_RISING = 20, 0.1
# And it has fallen, as when it was replaced, at most once and this often for each rise.
_MOST_FALLS = 0.01
# After a pause of so many usual steps, the rise belongs to several rows.
_LONG_PAUSE = 1.5


@frozen(eq=False)
class Meters:
    """is_meter : (n_groups, d)
    steps : each group's usual step in time
    """

    is_meter: Bools
    steps: Floats

    @classmethod
    def find(cls, past: KeptReadings) -> "Meters | None":
        block = past.block
        changes = _changes(block)
        kinds = ~np.isnan(changes), changes > 0, changes < 0
        known, rises, falls = (column_counts(each, block.groups, past.n_groups) for each in kinds)
        keeps_rising = rises >= np.maximum(_LEAST_RISES, _LEAST_RISING * known)
        is_meter = keeps_rising & (falls <= 1 + _MOST_FALLS * rises)
        return cls(is_meter, past.steps()) if is_meter.any() else None

    def as_rises(self, block: Block) -> Floats:
        """Return the values, with each meter's rise since the row before."""
        changes = _changes(block)
        is_late = block.elapsed > _LONG_PAUSE * self.steps[block.groups]
        changes[is_late[:, None] & (changes > 0)] = np.nan
        return np.where(self.is_meter[block.groups], changes, block.raw)

    def run_backwards(self, block: Block) -> Bools:
        return np.asarray(self.is_meter[block.groups] & (_changes(block) < 0))

    def save(self) -> Section:
        return Section({}, {"is_meter": self.is_meter * 1.0, "steps": self.steps})

    @classmethod
    def load(cls, section: Section, n_groups: int, d: int) -> "Meters":
        arrays = section.arrays
        return cls(bounded(arrays["is_meter"], n_groups, d) > 0, bounded(arrays["steps"], n_groups))


def _changes(block: Block) -> Floats:
    values = np.clip(np.where(np.isinf(block.raw), np.nan, block.raw), -1e300, 1e300)
    changes = np.diff(values, axis=0, prepend=np.nan)
    # Readings of one time are in no sure order, as in the hour that comes twice when summer time ends.
    is_repeated = block.elapsed == 0
    changes[np.isinf(block.elapsed) | is_repeated | np.append(False, is_repeated[:-1])] = np.nan
    return changes
