"""Which of the faults planted in the user's own table each preset and each peer catches."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from sklearn.ensemble import IsolationForest
from sklearn.metrics import average_precision_score

from sdcli.api.detector import Detector
from sdcli.arrays import Bools, Floats
from sdcli.bench.datasets import dataset_name, dataset_paths, sample_folder, standardised
from sdcli.bench.detectors import NO_DEPTH, neighbour_distance, without_depth
from sdcli.bench.planting import Planter
from sdcli.bench.results import Bench, BenchChart, ResultTable, Row
from sdcli.errors import InputError
from sdcli.features.profile import Profiler
from sdcli.model.presets import strategy_of
from sdcli.settings import ColumnSettings, Preset, ReadSettings, method_settings
from sdcli.tables.names import find_names
from sdcli.tables.opening import open_table

_MODES = {"single": "the table against itself", "reference": "half of the sound rows as the reference"}
_LEAST_ROWS, _LEAST_VALUES = 60, 20

#: judge(reference, batch) gives each row's score, and its flag where the detector has a rule of its own.
_Judge = Callable[[pd.DataFrame, pd.DataFrame | None], tuple[Floats, Bools | None]]


def run(bench: Bench, files: list[str], exclude: tuple[str, ...], max_rows: int | None) -> list[ResultTable]:
    paths = dataset_paths(files) if files else [str(sample_folder() / "sensor_reference.csv")]
    presets = [preset for preset in reversed(Preset) if preset is not Preset.SERIES]
    judges: dict[str, _Judge] = {preset: partial(_ours, preset, bench.seed) for preset in presets}
    judges |= {
        NO_DEPTH: partial(without_depth, bench.seed),
        "IForest": partial(_forest, bench.seed),
        "5-NN": partial(_near, 5),
        "50-NN": partial(_near, 50),
    }
    figures = []
    for path in bench.steps(paths):
        table = _sample(path, exclude, max_rows or bench.size(3000, 600), bench.rng())
        for repetition in bench.steps(range(bench.runs(5, 2))):
            spoilt, kinds = _spoil(table, path, bench.rng(repetition))
            figures += [
                {
                    "table": dataset_name(path),
                    "mode": mode,
                    "detector": name,
                    **_measure(judge, spoilt, kinds, mode),
                }
                for mode in _MODES
                for name, judge in judges.items()
            ]
    return [_section(pd.DataFrame(figures), mode) for mode in _MODES]


def _section(figures: pd.DataFrame, mode: str) -> ResultTable:
    means = (
        figures[figures["mode"] == mode]
        .drop(columns=["table", "mode"])
        .groupby("detector", sort=False)
        .mean()
    )
    rows: list[Row] = [
        {
            "detector": str(name),
            **{key: None if np.isnan(value) else float(value) for key, value in row.items()},
        }
        for name, row in means.iterrows()
    ]
    note = (
        "Faults are planted in 2% of the rows. AP is the average precision of the ranking. The other "
        "columns are the shares flagged by default: of all faults, of the other rows, and of each kind. "
        f"'{NO_DEPTH}' is auto without its three depths."
    )
    return ResultTable(
        mode, f"Planted faults, {_MODES[mode]}", rows, note, BenchChart("detector", ("AP",), "AP")
    )


def _sample(path: str, exclude: tuple[str, ...], n_rows: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return a random sample of the columns that `auto` would use."""
    table = open_table([path], ReadSettings())
    settings = ColumnSettings(exclude=tuple(find_names(exclude, table.names).values()))
    settings = strategy_of(method_settings(preset="auto")).columns(settings)
    profile = Profiler(table, settings, rows_wanted=n_rows, rng=rng).read(table.chunks())
    frame = pd.DataFrame(profile.sample[:n_rows], columns=profile.names)
    for name, counts in profile.categories.items():
        frame[name] = frame[name].map(dict(enumerate(counts))).astype(object)
    return frame


def _spoil(table: pd.DataFrame, path: str, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.Categorical]:
    numbers = table.select_dtypes("number")
    names = list(numbers.columns[numbers.nunique() > _LEAST_VALUES])
    if len(table) < _LEAST_ROWS or not names:
        raise InputError(
            f"{path} needs {_LEAST_ROWS} rows, and a column of more than {_LEAST_VALUES} different numbers, "
            "to plant faults in."
        )
    planter, spoilt = Planter(table[names].to_numpy(), rng), table.copy()
    spoilt[names], kinds = planter.plant(max(10, len(table) // 50))
    return spoilt, pd.Categorical(kinds, ["", *planter.kinds])


def _measure(judge: _Judge, table: pd.DataFrame, kinds: pd.Categorical, mode: str) -> dict[str, float]:
    if mode == "single":
        scores, flags = judge(table, None)
    else:
        known = (kinds == "") & (np.arange(len(table)) % 2 == 0)
        (scores, flags), kinds = judge(table[known], table[~known]), kinds[~known]
    groups = {
        "caught": kinds != "",
        "others": kinds == "",
        **{kind: kinds == kind for kind in kinds.categories[1:]},
    }
    shares = {
        name: float(flags[rows].mean()) if flags is not None and rows.any() else np.nan
        for name, rows in groups.items()
    }
    return {"AP": float(average_precision_score(kinds != "", np.nan_to_num(scores))), **shares}


def _ours(
    preset: str, seed: int, reference: pd.DataFrame, batch: pd.DataFrame | None
) -> tuple[Floats, Bools]:
    detector = Detector(preset=preset, seed=seed)
    if not strategy_of(method_settings(preset=preset)).columns(ColumnSettings()).find_categories:
        reference = reference.select_dtypes("number")
    found = detector.fit_score(reference) if batch is None else detector.fit(reference).score(batch)
    return np.asarray(found["outlyingness"]), np.asarray(found["anomaly"])


def _for_peers(reference: pd.DataFrame, batch: pd.DataFrame | None) -> tuple[Floats, Floats]:
    numbers = reference.select_dtypes("number").dropna(axis=1, how="all")
    known, new = (
        rows[numbers.columns].fillna(numbers.median()).to_numpy()
        for rows in (numbers, numbers if batch is None else batch)
    )
    return standardised(known), standardised(new, known)


def _forest(seed: int, reference: pd.DataFrame, batch: pd.DataFrame | None) -> tuple[Floats, Bools]:
    known, new = _for_peers(reference, batch)
    decision = IsolationForest(random_state=seed).fit(known).decision_function(new)
    return -decision, decision < 0


def _near(k: int, reference: pd.DataFrame, batch: pd.DataFrame | None) -> tuple[Floats, None]:
    known, new = _for_peers(reference, batch)
    return neighbour_distance(known, None if batch is None else new, k), None
