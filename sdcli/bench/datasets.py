"""Tables for the experiments: the user's, or the samples."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.errors import InputError
from sdcli.features.feature import learn_features
from sdcli.features.profile import Profiler
from sdcli.features.values import category_cells
from sdcli.frozen import frozen
from sdcli.settings import ColumnSettings, ReadSettings
from sdcli.tables.names import find_names, match_names
from sdcli.tables.opening import open_table
from sdcli.tables.sources.folders import find_files
from sdcli.text import quoted

_ARRAY_FILES = (".mat", ".npz")
_NORMAL = ("0", "0.0", "false", "no", "normal")
_ANOMALOUS = ("1", "1.0", "true", "yes", "anomaly", "outlier")


@frozen(eq=False)
class Dataset:
    """rows : (n, d), finite, in raw units"""

    name: str
    rows: Floats
    anomalous: Bools


def dataset_paths(paths: list[str]) -> list[str]:
    found = []
    for path in paths:
        arrays = sorted(str(file) for file in Path(path).rglob("*") if file.suffix.lower() in _ARRAY_FILES)
        try:
            found += [file.location.path for file in find_files([path]).files] + arrays
        except InputError:
            if not arrays:
                raise
            found += arrays
    return found


def dataset_name(path: str) -> str:
    return Path(path).name.split(".")[0]


def sample_folder() -> Path:
    packaged = Path(__file__).parent / "samples"
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "sample_data"


def samples() -> list[Dataset]:
    folder = sample_folder()
    rows, faults = read_features(str(folder / "sensor_faults.csv"), (), "fault")
    return [load(str(folder / "wine.csv"), "label"), Dataset("sensor_faults", rows, np.array(faults) != "no")]


def load(path: str, label: str, exclude: tuple[str, ...] = ()) -> Dataset:
    if Path(path).suffix.lower() in _ARRAY_FILES:
        rows, labels = _read_arrays(path)
    else:
        rows, labels = read_features(path, exclude, label)
    odd = next((cell for cell in labels if cell.lower() not in _NORMAL + _ANOMALOUS), None)
    if odd is not None:
        raise InputError(
            f"{path}: the label {quoted(odd)} is neither 0 nor 1, nor true or false. Check --label."
        )
    anomalous = np.array([cell.lower() in _ANOMALOUS for cell in labels])
    if anomalous.sum() < 1 or (~anomalous).sum() < 12:
        raise InputError(f"{path} needs at least one anomaly and 12 normal rows. Check --label.")
    return Dataset(dataset_name(path), rows, anomalous)


def read_features(path: str, exclude: tuple[str, ...], label: str | None = None) -> tuple[Floats, list[str]]:
    """Return a table's features, with gaps imputed, and the cells of its label column."""
    table = open_table([path], ReadSettings(), twice=True)
    labelled = match_names([label], table.names, table.name, "named by --label") if label else []
    settings = ColumnSettings(exclude=(*find_names(exclude, table.names).values(), *labelled))
    profiler = Profiler(table, settings, rows_wanted=8192, rng=np.random.default_rng(0))
    profile = profiler.read(table.chunks(again=True))
    features = learn_features(profile, table.names)
    rows, labels = [], []
    for chunk in table.chunks():
        rows.append(features.filled(features.raw(chunk, features.names)))
        for name in labelled:
            cells, which = category_cells(chunk, name)
            labels += [cells[i] or "" for i in which.tolist()]
    return np.vstack(rows), labels


def standardised(rows: Floats, by: Floats | None = None) -> Floats:
    """Scale by the mean and standard deviation of `by`, without the columns that are constant there."""
    by = rows if by is None else by
    varying = np.ptp(by, axis=0) > 0
    scaled: Floats = (rows - by.mean(axis=0))[:, varying] / by[:, varying].std(axis=0)
    return scaled


def _read_arrays(path: str) -> tuple[Floats, list[str]]:
    """Read `X` and `y` as ODDS and ADBench store them. Nothing is unpickled."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    try:
        arrays: Any = loadmat(path) if path.lower().endswith(".mat") else np.load(path, allow_pickle=False)
        rows, labels = np.asarray(arrays["X"], dtype=float), np.asarray(arrays["y"], dtype=float).ravel()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except NotImplementedError:
        raise InputError(f"{path} is a MATLAB 7.3 file. Save it with -v7, or as .npz or CSV.") from None
    except (OSError, ValueError, KeyError, TypeError, IndexError, EOFError, MatReadError, zipfile.BadZipFile):
        raise InputError(
            f"{path} must hold the arrays X and y as plain numbers, with nothing pickled."
        ) from None
    if rows.ndim != 2 or len(rows) != len(labels) or not np.isfinite(rows).all():
        raise InputError(f"{path}: X must be a finite matrix with one row for each entry of y.")
    return rows, [str(value) for value in labels.tolist()]
