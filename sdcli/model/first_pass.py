"""The first pass over a table that a model is learned from."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sdcli.arrays import Floats
from sdcli.errors import InputError, Notice, TooFewRowsError
from sdcli.features.profile import Profile, Profiler
from sdcli.frozen import frozen
from sdcli.parallel import ahead
from sdcli.settings import ColumnSettings, FitSettings
from sdcli.tables.table import Table

if TYPE_CHECKING:
    from sdcli.context.context import Context
    from sdcli.features.kept_rows import KeptRows

MIN_ROWS = 3
# Enough to find the arithmetic between columns, which adjusting them hides.
_UNADJUSTED_ROWS = 2048


@frozen(eq=False)
class FirstPass:
    """profile : in the table's own units
    adjusted : with what the context explains taken out. Without a context it is the same.
    times : of the rows in `adjusted`'s sample
    """

    profile: Profile
    adjusted: Profile
    context: "Context | None" = None
    times: Floats | None = None
    notices: tuple[Notice, ...] = ()

    @property
    def unadjusted_rows(self) -> Floats | None:
        return None if self.context is None else self.profile.sample[:_UNADJUSTED_ROWS].copy()


def first_pass(
    table: Table,
    settings: FitSettings,
    rng: np.random.Generator,
    *,
    follows_time: bool,
    again: bool,
    cure: str = "",
) -> FirstPass:
    """settings : with the columns as the preset wants them
    follows_time : the preset judges a row by those before it
    again : the table will be read once more
    cure : for a table of too few rows
    """
    if follows_time and settings.context.time is None:
        raise InputError(
            "--preset series puts the rows in the order of their times. Name that column with --time."
        )

    def read(columns: ColumnSettings, kept: "KeptRows | None") -> Profile:
        profiler = new_profiler(table, replace(settings, columns=columns), rng, kept)
        return with_enough_rows(profiler.read(ahead(table.chunks(again=again))), cure)

    if not settings.context.names:
        profile = read(settings.columns, None)
        return FirstPass(profile, profile)
    from sdcli.context.reference import context_notices, profile_in_context

    profile, found = profile_in_context(table, settings, read, follows_time=follows_time)
    # Under a preset that follows time, groups and times matter even where they show no pattern.
    notices = context_notices(found.context, of_patterns=not follows_time)
    return FirstPass(profile, found.profile, found.context, found.times, tuple(notices))


def new_profiler(
    table: Table, settings: FitSettings, rng: np.random.Generator, kept: "KeptRows | None" = None
) -> Profiler:
    limit = settings.method.reference_limit
    rows_wanted = None if limit is None else 2 * limit
    return Profiler(
        table, settings.columns, rows_wanted=rows_wanted, rng=rng, watch=kept.add if kept else None
    )


def with_enough_rows(profile: Profile, cure: str) -> Profile:
    if len(profile.sample) < MIN_ROWS:
        unused = f" ({profile.n_unused:,} more have gaps or infinities)" if profile.n_unused else ""
        raise TooFewRowsError(
            f"{profile.source} has too few rows: {len(profile.sample)}{unused}, "
            f"and at least {MIN_ROWS} are needed.{cure}"
        )
    return profile
