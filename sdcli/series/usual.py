"""What each column usually does, incidents apart, for finding and wording the cause of an episode."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.fields import bounded
from sdcli.frozen import frozen
from sdcli.section import Section
from sdcli.series.signals import Signal, Signals

# Values beyond this many deviations are incidents. The deviation is that of the middle two thirds.
_MOST_DEVIATIONS = 3.0
# In standardised units, so that a column of few values has some spread.
_LEAST_SPREAD = 0.05


@frozen(eq=False)
class Usual:
    """Each has shape (3, d): of the adjusted value, its innovation, and its signed step.

    lows, highs : the middle 95%
    """

    middles: Floats
    spreads: Floats
    lows: Floats
    highs: Floats

    @staticmethod
    def figures(signals: Signals) -> Floats:
        values = signals.values(Signal.ADJUSTED)
        steps = np.where(signals.ages[:, None] > 0, np.diff(values, axis=0, prepend=np.nan), np.nan)
        shifts = [
            signals.beyond_drift(signals.values(each), each) for each in (Signal.ADJUSTED, Signal.INNOVATION)
        ]
        return np.hstack([*shifts, steps])

    @classmethod
    def learn(cls, figures: Floats) -> "Usual":
        figures = np.where(np.isnan(figures).all(axis=0), 0.0, figures)
        middles = np.nanmedian(figures, axis=0)
        deviations = np.nanquantile(np.abs(figures - middles), 2 / 3, axis=0)
        inliers = np.where(np.abs(figures - middles) <= _MOST_DEVIATIONS * deviations + 1e-9, figures, np.nan)
        inliers = np.where(deviations > 0, inliers, figures)
        spreads = np.sqrt(np.nanmean((inliers - middles) ** 2, axis=0))
        spreads = np.where(spreads > 0, spreads, _LEAST_SPREAD)
        return cls(
            *np.array([middles, spreads, *np.nanquantile(inliers, [0.025, 0.975], axis=0)]).reshape(4, 3, -1)
        )

    def save(self) -> Section:
        return Section({}, dict(vars(self)))

    @classmethod
    def load(cls, section: Section, d: int) -> "Usual":
        middles, lows, highs = (bounded(section.arrays[key], 3, d) for key in ("middles", "lows", "highs"))
        return cls(middles, bounded(section.arrays["spreads"], 3, d, least=1e-300), lows, highs)
