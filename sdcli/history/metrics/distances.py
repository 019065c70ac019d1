"""How far each column's distribution lies from that of the recent batches."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.columns.spec import Kind
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric
from sdcli.history.rows import Rows
from sdcli.stats.distances import kolmogorov_distance, variation_distance

DISTANCE = Figure("distance", "distance from the recent batches", FigureScale.FRACTION)
# Between samples of a text column with more values, the distance is mostly chance.
_MOST_CATEGORIES = 50


class Distances(Metric):
    name = "distances"

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        distances, layout = self.unknown(), self.scan.layout
        in_context = self._in_context(sample)
        for j in layout.of_kind(Kind.NUMBER, Kind.TEXT):
            values, seen = in_context.get(j) or (sample.values[:, j], self.scan.history.before_drift(j))
            values = np.sort(values[np.isfinite(values)])
            if values.size and seen.size and layout.columns[j].kind is Kind.NUMBER:
                distances[j] = kolmogorov_distance(values, seen)
            elif values.size and seen.size and np.count_nonzero(np.diff(seen)) < _MOST_CATEGORIES:
                distances[j] = variation_distance(values, seen)
        return {DISTANCE: distances}

    def _in_context(self, sample: Rows) -> dict[int, tuple[Floats, Floats]]:
        """Return the columns that groups and times explain, with that taken out, and the model's own."""
        model, layout = self.scan.model, self.scan.layout
        if model is None or model.context is None or not len(sample):
            return {}
        now = model.adjusted(self.scan.raw_rows(sample), sample.group_and_time, own=False)
        known = model.baseline.reference_rows()
        return {
            j: (now[:, i], np.sort(known[np.isfinite(known[:, i]), i]))
            for i in (each.feature for each in model.context.seasonal)
            if (j := layout.place(model.features[i].name)) is not None
        }
