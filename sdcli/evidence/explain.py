"""Why a row is odd, as told by the term that added most to its outlyingness.

The depths name no cause. Where no other evidence finds the row odd, its nearest inliers show how it differs.
"""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.geometry import squared_distances
from sdcli.evidence.combine import CELL_WEIGHTING, Combined
from sdcli.evidence.depths import Crowd
from sdcli.evidence.frame import FramedRows
from sdcli.evidence.reasons import Attribution, Cell, Remark
from sdcli.mode import Mode
from sdcli.parallel import one_blas_thread, row_chunks

#: A row departs from the mean of so many nearest inliers. Its distance from the middle counts this much too,
#: since rows that are odd together are each other's neighbours.
_NEIGHBOURS, _FROM_THE_MIDDLE = 8, 0.05
#: One normal row in twenty has this surprise. Less is no reason.
ODD = 3.0
#: Beside the term's own shares, those of the departure only break ties.
_TIE_BREAK = 0.01
#: Rows whose distances to all the inliers are held at once.
_CHUNK = 256


class EvidenceExplainer:
    """inliers : raw rows that show what is usual
    sample, n_own_rows : the rows that a reason's claims are counted on, as in `Cell`
    """

    def __init__(self, evidence: Combined, inliers: Floats, sample: Floats, n_own_rows: int | None) -> None:
        self._evidence, self._frame, self._crowd = evidence, evidence.frame, Crowd(evidence.frame)
        self._inliers = self._crowd.points_of(inliers)
        self._sample, self._n_own_rows = sample, n_own_rows

    def __call__(self, raw: Floats, mode: Mode, threads: int | None) -> list[Attribution]:
        evidence, infinite = self._evidence, np.isinf(raw)
        rows = self._frame.rows(np.where(infinite, np.nan, raw))
        cells = evidence.cell_surprise(rows, mode)
        found, largest = self._cell_reasons(rows, cells, mode), CELL_WEIGHTING(cells.max(axis=1))
        for piece in (each for each in evidence.of_rows.values() if each.name not in evidence.depths):
            surprise = piece.surprise(
                piece.measure(rows, mode), np.asarray(np.isnan(rows.numbers).any(axis=1))
            )
            term = piece.weighting(surprise) * (surprise >= ODD)
            wins, largest = term > largest, np.maximum(term, largest)
            for row, reason in zip(
                np.flatnonzero(wins).tolist(), piece.reasons(rows.take(wins)), strict=True
            ):
                # An odd cell breaks every relation that it is in, and is then the simpler reason.
                if not (cells[row, reason.related] >= ODD).any():
                    shares, remarks = found[row].shares + reason.shares, found[row].remarks | reason.remarks
                    found[row] = replace(reason, shares=shares, remarks=remarks)
        with one_blas_thread():
            departures = self._departures(rows, mode)
        for row, reason in enumerate(found):
            shares = reason.shares + _TIE_BREAK * departures[row]
            if infinite[row].any():
                reason, shares = Attribution(shares), infinite[row]
            found[row] = replace(reason, shares=shares / shares.sum())
        return found

    def _cell_reasons(self, rows: FramedRows, total: Floats, mode: Mode) -> list[Attribution]:
        """Each odd cell gets a share, and a remark from the evidence that gave it most and has one."""
        pieces = self._evidence.of_cells
        surprises = [piece.surprise(rows, mode) for piece in pieces]
        places = [{i: place for place, i in enumerate(piece.columns.tolist())} for piece in pieces]

        def remark(row: int, i: int) -> Remark | None:
            given = [(surprises[k][row, at[i]], pieces[k], at[i]) for k, at in enumerate(places) if i in at]
            scored = sorted((each for each in given if each[0] > 0), key=lambda each: -each[0])
            explained = {name for _, piece, _ in scored for name in piece.explains}
            cell = Cell(
                self._frame.features[i], 0, float(rows.raw[row, i]), self._sample[:, i], self._n_own_rows
            )
            said = (
                piece.reason(cell._replace(place=at))
                for _, piece, at in scored
                if piece.name not in explained
            )
            return next(filter(None, said), None)

        # The logarithm keeps a second bad cell from vanishing beside an extreme one.
        return [
            Attribution(
                shares, {i: said for i in np.flatnonzero(shares).tolist() if (said := remark(row, i))}
            )
            for row, shares in enumerate(np.log1p(CELL_WEIGHTING(total)) ** 2 * (total >= ODD))
        ]

    def _departures(self, rows: FramedRows, mode: Mode) -> Floats:
        """Return each feature's share in the distance from the row to its nearest inliers."""
        points, shares = self._crowd.points(self._frame.imputed(rows)), np.full(rows.raw.shape, 1e-12)
        for chunk in row_chunks(len(points), _CHUNK):
            nearest = np.argsort(squared_distances(points[chunk], self._inliers), axis=1, kind="stable")
            usual = self._inliers[nearest[:, : _NEIGHBOURS + (mode is Mode.OWN)]].mean(axis=1)
            squares = (points[chunk] - usual) ** 2 + _FROM_THE_MIDDLE * points[chunk] ** 2
            np.add.at(shares[chunk].T, self._crowd.owners, squares.T)
        shares[np.isnan(rows.raw)] = 1e-12
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))
