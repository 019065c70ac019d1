"""Sphere depth as a scikit-learn outlier detector."""

from typing import Any, Literal, Self

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.errors import InputError
from sdcli.extras import require
from sdcli.model.first_pass import MIN_ROWS
from sdcli.model.fit import Fitted, fit_reference
from sdcli.modelfile.codec import decode_model, encode_model
from sdcli.modelfile.released_pickle import model_file_of, provide_released_classes
from sdcli.observer import Observer
from sdcli.scoring.rules import NoFlags
from sdcli.scoring.scorers import OwnRows
from sdcli.scoring.stream import ScoreStream
from sdcli.settings import DEFAULT_MAX_REFERENCE, FitSettings, method_settings
from sdcli.tables.formats.memory import MemoryTable

require("sklearn", "sdcli.sklearn")

from sklearn.base import BaseEstimator, OutlierMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

provide_released_classes()


class SphereDepth(OutlierMixin, BaseEstimator):  # type: ignore[misc]
    """`score_samples` is minus the outlyingness, so higher is more normal. `predict` gives -1 for outliers.

    A training row is judged without itself, so that training rows and new rows are on one scale.

    contamination : the share of training rows to call outliers, or "auto" for sdcli's fence
    The other parameters are those of `sdcli.Detector`.
    """

    def __init__(
        self,
        *,
        contamination: float | Literal["auto"] = 0.1,
        preset: str = "paper",
        scale: str = "standard",
        r: float | None = None,
        s: float | None = None,
        max_reference: int | Literal["all"] = DEFAULT_MAX_REFERENCE,
        seed: int = 0,
        threads: int | None = None,
    ) -> None:
        self.contamination = contamination
        self.preset = preset
        self.scale = scale
        self.r = r
        self.s = s
        self.max_reference = max_reference
        self.seed = seed
        self.threads = threads

    def fit(self, X: Any, y: Any = None) -> Self:
        if self.contamination != "auto" and not (
            isinstance(self.contamination, float | np.floating) and 0 < self.contamination <= 0.5
        ):
            raise InputError(f"contamination must be 'auto' or in (0, 0.5], not {self.contamination!r}.")
        method = method_settings(
            preset=self.preset,
            scale=self.scale,
            r=self.r,
            s=self.s,
            max_reference=self.max_reference,
            seed=self.seed,
        )
        table = MemoryTable(validate_data(self, X, dtype=np.float64, ensure_min_samples=MIN_ROWS), "X")
        self._model = model = fit_reference(table, FitSettings(method, threads=self.threads), Observer())
        self.r_, self.s_ = model.r, model.s
        self.offset_ = (
            -model.fence
            if self.contamination == "auto"
            else float(np.quantile(-model.baseline.calibration.values, self.contamination))
        )
        return self

    def score_samples(self, X: Any) -> Floats:
        check_is_fitted(self)
        table = MemoryTable(validate_data(self, X, dtype=np.float64, reset=False), "X")
        stream = ScoreStream(OwnRows(Fitted(self._model), self.threads), table, NoFlags())
        return -stream.joined(list(stream)).outlyingness

    def decision_function(self, X: Any) -> Floats:
        """Negative for outliers."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: Any) -> Ints:
        return np.where(self.decision_function(X) < 0, -1, 1)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the bytes of a model file, and names no class but this one."""
        state = dict(super().__getstate__())
        if "_model" in state:
            state["_model_file"] = encode_model(state.pop("_model"))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "scorer_" in state:
            state["_model_file"] = model_file_of(state.pop("scorer_"))
        if "_model_file" in state:
            state["_model"] = decode_model(state.pop("_model_file"), "The pickled estimator").model
        super().__setstate__(state)
