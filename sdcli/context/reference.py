"""A reference's first pass under --by and --time, and the profile of its adjusted rows."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sdcli.arrays import Floats
from sdcli.context.context import GROUP, TIME, Context
from sdcli.context.keys import GroupFinder
from sdcli.context.learn import learn_context
from sdcli.context.long_table import find_series_key
from sdcli.errors import InputError, Notice
from sdcli.features.feature import learn_features
from sdcli.features.kept_rows import KeptRows
from sdcli.features.profile import Profile
from sdcli.frozen import frozen
from sdcli.settings import ColumnSettings, FitSettings
from sdcli.stats.moments import Moments
from sdcli.stats.sampling import Reservoir
from sdcli.tables.names import find_names, match_names
from sdcli.tables.table import Chunk, Table
from sdcli.tables.times.reader import TimeColumn
from sdcli.tables.times.zones import are_one_zone, labels_in_words
from sdcli.text import listed, quoted


@frozen(eq=False)
class Adjusted:
    """profile : of the adjusted rows, each judged by a fit that did not see it
    times : of the profile's sample
    """

    context: Context
    profile: Profile
    times: Floats


def profile_in_context(
    table: Table,
    settings: FitSettings,
    read: Callable[[ColumnSettings, KeptRows], Profile],
    *,
    follows_time: bool,
) -> tuple[Profile, Adjusted]:
    """read : makes the first pass
    follows_time : each time has one row of a series, so repeated times show groups
    """
    wanted = settings.context
    by = list(dict.fromkeys(match_names(wanted.by, table.names, table.name, "named by --by")))
    time = None
    if wanted.time is not None:
        (name,) = match_names([wanted.time], table.names, table.name, "named by --time")
        time = TimeColumn(name, wanted.time_format).settled(table, name)
    if time and follows_time and not by:
        by = list(find_series_key(table, time.name, settings.columns.exclude))
    finder = GroupFinder(by, table.name)

    def group_and_time(chunk: Chunk) -> Floats:
        found = np.full((len(chunk), 2), [0.0, np.nan])
        if by:
            found[:, GROUP] = finder.codes(chunk)
        if time:
            found[:, TIME] = time.read(chunk, time.name)
        return found

    rng = np.random.default_rng([settings.method.seed, 0xC0])
    with KeptRows(group_and_time) as kept:
        profile = read(_without(settings.columns, [*by, *([time.name] if time else [])], table), kept)
        chunks = partial(kept.usable_chunks, profile.names, settings.columns.missing)
        features = learn_features(profile, table.names)
        groups = replace(finder.groups(), is_found=not wanted.by) if by else None
        context = learn_context(features, chunks, groups, time, rng, settings.threads, wanted.holidays)
        reservoir = Reservoir(len(profile.sample), rng)
        for raw, where in chunks():
            reservoir.add(np.hstack([raw, where]))
    raw, where = np.hsplit(reservoir.sample(), [-2])
    return profile, Adjusted(context, _adjusted_profile(profile, context, raw, where), where[:, TIME])


def context_notices(context: Context, *, of_patterns: bool) -> list[Notice]:
    notices = []
    if context.groups and context.groups.is_found:
        by = context.groups.by
        text = (
            f"The rows of each time differ in {' and '.join(map(quoted, by))}. So they are taken for "
            f"{context.n_groups:,} series, as with --by {shlex.quote(','.join(by))}."
        )
        notices.append(Notice(text))
    if of_patterns and context.groups and not any(seasonal.has_groups for seasonal in context.seasonal):
        notices.append(
            Notice(f"No feature differs by {listed(context.groups.by)}, so --by changes no score.")
        )
    if of_patterns and context.time and not any(seasonal.cycles for seasonal in context.seasonal):
        notices.append(
            Notice(f"No feature shows a pattern in {listed([context.time.name])}, so none is allowed for.")
        )
    if (time := context.time) and time.labels and not time.zone and not are_one_zone(time.labels):
        text = (
            f"{listed([time.name])} mixes times with {labels_in_words(time.labels)}. Hours were taken as "
            "written, which is right if each is its row's local time. If not, write them all in one zone."
        )
        notices.append(Notice(text, warning=True))
    return notices


def _without(columns: ColumnSettings, names: list[str], table: Table) -> ColumnSettings:
    """A column that gives the context is no feature, even if it is named as one."""
    if len(set(names)) < len(names):
        raise InputError(f"{listed(names[-1:])} is named by both --by and --time. Take it out of one option.")

    def others(asked: tuple[str, ...]) -> tuple[str, ...]:
        found = find_names(asked, table.names)
        return tuple(name for name in asked if found.get(name) not in names)

    if columns.columns and not others(columns.columns):
        raise InputError("--columns names only columns of --by and --time. Name some to score.")
    exclude = (*others(columns.exclude), *names)
    return replace(
        columns, columns=others(columns.columns), categorical=others(columns.categorical), exclude=exclude
    )


def _adjusted_profile(profile: Profile, context: Context, raw: Floats, group_and_time: Floats) -> Profile:
    if not context.seasonal:
        return profile
    sample = np.ascontiguousarray(context.adjusted(raw, group_and_time, own=True))
    seen, whole = Moments.of(sample), profile.moments
    is_adjusted = np.isin(np.arange(sample.shape[1]), [seasonal.feature for seasonal in context.seasonal])
    moments = Moments(
        whole.count,
        np.where(is_adjusted, seen.mean, whole.mean),
        np.where(is_adjusted, seen.std * np.sqrt(whole.count), whole.root),
        np.where(is_adjusted, seen.low, whole.low),
        np.where(is_adjusted, seen.high, whole.high),
    )
    return replace(profile, sample=sample, moments=moments)
