"""All that scoring needs, and how it is learned."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.base import Depth, DepthResult
from sdcli.depth.choose import choose_depth
from sdcli.depth.parallel import one_blas_thread, row_chunks
from sdcli.depth.presets import choose_ball
from sdcli.depth.reference import Reference
from sdcli.depth.sphere import SphereDepth
from sdcli.depth.summary import Summary, summarise
from sdcli.detect.flags import fence, lone_extremes
from sdcli.errors import InputError, Notice, counted, listed
from sdcli.features.space import FeatureSpace, learn_space
from sdcli.features.survey import Survey, survey
from sdcli.settings import ColumnSettings, Method, MethodSettings, Missing
from sdcli.tables.table import Batch, Table

MIN_ROWS = 3


@dataclass(frozen=True, eq=False)
class Model:
    """n_rows : the usable rows of the reference, of which `reference` may be a sample
    calibration : the sorted outlyingness of reference rows, each judged without itself
    na : the extra missing tokens that the reference was read with
    single_file : the rows to be scored are those that the model was learned from
    lone : in single-file mode, each feature's one gross value, or NaN
    own : in single-file mode, the result for each of `reference.rows`
    """

    settings: MethodSettings
    space: FeatureSpace
    reference: Reference
    r: float
    s: float
    n_rows: int
    calibration: Floats
    summary: Summary | None = None
    missing: Missing = Missing.IMPUTE
    na: tuple[str, ...] = ()
    single_file: bool = False
    lone: Floats | None = None
    own: DepthResult | None = field(default=None, repr=False)

    @cached_property
    def depth(self) -> Depth:
        return choose_depth(self.settings, self.reference, self.r, self.s, self.summary)

    @cached_property
    def fence(self) -> float:
        return fence(self.calibration, self.settings.preset, clean_reference=not self.single_file)

    @property
    def least_p_value(self) -> float:
        return 1 / (len(self.calibration) + (not self.ranks_every_row))

    @property
    def ranks_every_row(self) -> bool:
        """Whether each row to be scored is itself among the calibration rows."""
        return self.single_file and self.reference.n == self.n_rows


@dataclass(frozen=True)
class Fitting:
    """How a model is learned.

    calibrate : false where only depths are wanted, and no p-values or flags
    """

    method: MethodSettings = field(default_factory=MethodSettings)
    columns: ColumnSettings = field(default_factory=ColumnSettings)
    na: tuple[str, ...] = ()
    single_file: bool = False
    calibrate: bool = True
    threads: int | None = None


def fit_model(table: Table, batches: Iterable[Batch], fitting: Fitting) -> tuple[Model, list[Notice]]:
    """Learn from one pass over the table's batches."""
    settings = fitting.method
    rng = np.random.default_rng(settings.seed)
    limit = None if settings.max_reference == "all" else settings.max_reference
    seen = survey(table, batches, fitting.columns, rows_wanted=limit and 2 * limit, rng=rng)
    if len(seen.sample) < MIN_ROWS:
        unused = f" ({seen.n_unused:,} more have gaps or infinities)" if seen.n_unused else ""
        cure = (
            " To score a few rows against other data, pass --reference or --model."
            if fitting.single_file
            else ""
        )
        raise InputError(
            f"{table.name} has too few rows: {len(seen.sample)}{unused}, "
            f"and at least {MIN_ROWS} are needed.{cure}"
        )

    with one_blas_thread():
        space = learn_space(seen, settings.scale, table.names)
        if space.d == 0 and settings.method is not Method.SPHERE:
            raise InputError(
                f"Every feature of {table.name} is constant, which --method {settings.method} cannot use."
            )
        reference = Reference.of(space.points(seen.sample[:limit]))
        r, s = choose_ball(settings, reference, space.scaling.std, space.d, single_file=fitting.single_file)
        depth = choose_depth(settings, reference, r, s)
    summary = None
    if type(depth) is SphereDepth and reference.n < seen.n_rows:
        summary = summarise(depth, seen.n_rows, rng, fitting.threads)
        depth = choose_depth(settings, reference, r, s, summary)

    own, calibration = None, np.empty(0)
    if fitting.calibrate:
        own = depth.solve(reference.rows, leave_out=True, threads=fitting.threads)
        calibration = np.repeat(own.outlyingness, reference.counts.astype(int))
        if not fitting.single_file and reference.n < len(seen.sample):
            # Rows that were not sampled are as good as new rows, and lower the least p-value.
            rest = seen.sample[reference.n :]
            for rows in row_chunks(len(rest), space.rows_at_once):
                held_out = depth.solve(space.points(rest[rows]), threads=fitting.threads)
                calibration = np.concatenate([calibration, held_out.outlyingness])

    lone = lone_extremes(seen)
    model = Model(
        settings,
        space,
        reference,
        r,
        s,
        seen.n_rows,
        np.sort(calibration),
        summary,
        fitting.columns.missing,
        fitting.na,
        fitting.single_file,
        lone if fitting.single_file else None,
        own if fitting.single_file else None,
    )
    return model, _notices(model, seen) + (
        [] if fitting.single_file else _reference_notices(model, seen, lone)
    )


def _notices(model: Model, seen: Survey) -> list[Notice]:
    notices = seen.notices()
    if constant := [feature.name for feature in model.space.features if feature.constant]:
        notices.append(Notice(f"Constant in {seen.source}: {listed(constant)}."))
    if model.reference.n < model.n_rows:
        notices.append(
            Notice(
                f"The reference is a sample of {model.reference.n:,} of {model.n_rows:,} rows. "
                "--max-reference changes that."
            )
        )
    if model.s == 0 and model.reference.d > 2:
        notices.append(Notice("With --s 0 and more than two features, each depth is an upper bound."))
    return notices


def _reference_notices(model: Model, seen: Survey, lone: Floats) -> list[Notice]:
    notices = []
    if seen.n_unused:
        notices.append(
            Notice(
                f"{counted(seen.n_unused, 'row')} of {seen.source} with gaps or "
                "infinities did not shape the reference."
            )
        )
    if gaps := int(seen.missing.sum()):
        notices.append(Notice(f"Imputed {counted(gaps, 'missing cell')} of {seen.source} with the median."))
    if model.calibration.size and (suspects := _gross_columns(seen, lone)):
        notices.append(
            Notice(
                f"The reference {seen.source} holds gross outliers in {listed(suspects)}, "
                "which blunt later alarms. "
                "Find them with `sdcli score --top 10 --explain` and remove them, or pass --scale robust.",
                warning=True,
            )
        )
    return notices


def _gross_columns(seen: Survey, lone: Floats) -> list[str]:
    """Return the columns in which a few values lie far beyond the span of nine in ten."""
    names = []
    for i, name in enumerate(seen.names):
        values = np.sort(seen.sample[np.isfinite(seen.sample[:, i]), i])
        if name in seen.categories or not values.size:
            continue
        low, high = values[len(values) // 20], values[-1 - len(values) // 20]
        beyond = max(low - seen.moments.low[i], seen.moments.high[i] - high)
        if not np.isnan(lone[i]) or 0 < 4 * (high - low) < beyond:
            names.append(name)
    return names
