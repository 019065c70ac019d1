"""`--preset series` beside two simple detectors, on series with labelled incidents."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sdcli.api.detector import Detector
from sdcli.arrays import Bools, Floats
from sdcli.bench.datasets import dataset_name, dataset_paths, load, sample_folder, standardised
from sdcli.bench.results import Bench, BenchChart, ResultTable, Row, with_mean
from sdcli.series.episodes import GAP
from sdcli.settings import ReadSettings
from sdcli.tables.names import match_names
from sdcli.tables.opening import open_table
from sdcli.tables.times.reader import TimeColumn

_MEDIAN_ROWS, _PCA_ROWS, _KEPT_VARIANCE = 64, 16, 0.9
# A peer flags rows this many robust deviations above its median score.
_PEER_DEVIATIONS = 8.0
_QUICK_ROWS = 5000
_FIGURES = {
    "ap": "Average precision, with no point adjustment",
    "caught": "Share of incidents with a flagged row",
    "false": "False episodes per 1,000 rows",
}


def run(bench: Bench, files: list[str], time: str, label: str, exclude: tuple[str, ...]) -> list[ResultTable]:
    tables: dict[str, list[Row]] = {key: [] for key in _FIGURES}
    for path in bench.steps(dataset_paths(files) or [str(sample_folder() / "boiler.csv")]):
        dataset, times = load(path, label, (time, *exclude)), _times(path, time)
        order = np.argsort(times, kind="stable")[
            : min(np.isfinite(times).sum(), bench.size(len(times), _QUICK_ROWS))
        ]
        rows, labels = dataset.rows[order], dataset.anomalous[order]
        results = {
            "series": _series(rows, times[order]),
            "rolling median": _flagged(_rolling_median(standardised(rows))),
            "PCA on windows": _flagged(_pca_on_windows(standardised(rows))),
        }
        figures = {name: _figures(labels, *result) for name, result in results.items()}
        for key, table in tables.items():
            table.append({"table": dataset_name(path), **{name: each[key] for name, each in figures.items()}})
    note = f"Each series is judged against itself. Peers flag at {_PEER_DEVIATIONS:g} robust deviations."
    return [
        ResultTable(
            key,
            _FIGURES[key],
            with_mean(rows, "table"),
            note if key == "false" else "",
            BenchChart("table", tuple(rows[0])[1:], _FIGURES[key]),
        )
        for key, rows in tables.items()
    ]


def _times(path: str, name: str) -> Floats:
    table = open_table([path], ReadSettings(), twice=True)
    (name,) = match_names([name], table.names, table.name, "named by --time")
    column = TimeColumn(name, None).settled(table, name)
    return np.concatenate([column.instants(chunk, name) for chunk in table.chunks()])


def _series(rows: Floats, times: Floats) -> tuple[Floats, Bools]:
    import pandas as pd

    table = pd.DataFrame(rows).add_prefix("x").assign(time=pd.to_datetime(times, unit="s"))
    scores = Detector(preset="series", time="time").fit_score(table)
    return np.nan_to_num(scores.outlyingness.to_numpy()), scores.anomaly.to_numpy()


def _windows(rows: Floats, length: int) -> Floats:
    """Return each row's trailing window, shape (n, d, length)."""
    return sliding_window_view(np.pad(rows, [(length - 1, 0), (0, 0)], "edge"), length, axis=0)


def _rolling_median(rows: Floats) -> Floats:
    misses = np.abs(
        rows
        - np.column_stack([np.median(each, axis=1) for each in _windows(rows, _MEDIAN_ROWS).swapaxes(0, 1)])
    )
    return np.asarray((misses / (misses.mean(axis=0) + 1e-12)).max(axis=1, initial=0))


def _pca_on_windows(rows: Floats) -> Floats:
    """Hotelling's T² in the main components, plus what those leave over its mean."""
    windows = _windows(rows, _PCA_ROWS).reshape(len(rows), -1)
    windows = windows - windows.mean(axis=0)
    variances, axes = (each[..., ::-1] for each in np.linalg.eigh(windows.T @ windows / len(windows)))
    k = int(np.searchsorted(np.cumsum(variances), _KEPT_VARIANCE * variances.sum())) + 1
    squares = (windows @ axes) ** 2
    left = squares[:, k:].sum(axis=1)
    return np.asarray(np.sqrt((squares[:, :k] / variances[:k]).mean(axis=1) + left / (left.mean() + 1e-12)))


def _flagged(scores: Floats) -> tuple[Floats, Bools]:
    middle = np.median(scores)
    return scores, scores > middle + _PEER_DEVIATIONS * 1.4826 * np.median(np.abs(scores - middle))


def _figures(labels: Bools, scores: Floats, flags: Bools) -> dict[str, float]:
    from sklearn.metrics import average_precision_score

    false = sum(not labels[max(start - GAP, 0) : stop + GAP].any() for start, stop in _runs(flags))
    caught = [flags[start:stop].any() for start, stop in _runs(labels)]
    return {
        "ap": float(average_precision_score(labels, scores)) if caught else 0.0,
        "caught": float(np.mean(caught)) if caught else 0.0,
        "false": 1000 * false / len(labels),
    }


def _runs(marks: Bools) -> list[tuple[int, int]]:
    places = np.flatnonzero(marks)
    runs = np.split(places, np.flatnonzero(np.diff(places) > GAP) + 1)
    return [(int(run[0]), int(run[-1]) + 1) for run in runs if run.size]
