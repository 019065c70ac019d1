import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sdcli.checks.kit import Batch, Bools, Claim, Column, Floats, Kind
from sdcli.checks.shared.relations import Relation, RelationRule, claim_of_table
from sdcli.stats.formulas import SUM, Formula, find_damaged_formulas, find_formulas_in_draw

# Arithmetic that this share of the past rows broke was never exact.
_MOST_BROKEN = 0.01
# A row breaks a formula if it is off by this many times what rounding allows.
_LEAST_ERROR = 2
# In a file alone, the rows that break it are among those that it is learned from.
_MOST_ALONE = 0.05
# A column with more blanks than this is searched only after the others.
_MOST_BLANK = 0.1
# People write constants with no more digits than this. Others come from a fit to a curve.
_MOST_DIGITS = 4
# The search allows for single precision, which hides a slip of 20 in ten million. Most sums are in double.
_DOUBLE_ERROR = 1e-14


class BrokenFormula(RelationRule):
    """Some rows break arithmetic that the others keep, such as total = goods + tip.

    Example: total is not amount + tip in 2 rows of 1,000 (one has 132.09, where that gives 128.54).

    In a feed: It fails from about 3% of the rows. A formula with a constant, such as a tax rate, only warns.

    In a file: 95% of the rows must keep the formula, or just over half for a plain sum or product of two
    columns.
    """

    name = "relations.formula"
    kinds = frozenset({Kind.NUMBER})

    def relations(self, columns: list[Column], past: Floats) -> Iterator[Relation]:
        for formula, parts in _formulas(columns, past, _MOST_BROKEN):
            if not _has_new_part(formula, parts):
                yield _formula(formula, parts)

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        columns = batch.related(columns)
        # A column with many gaps could stand in for part of a sum, and hide it in the rows that it lacks.
        filled = [column for column in columns if column.blank_share <= _MOST_BLANK]
        claims = list(_claims(filled))
        if len(filled) < len(columns):
            gappy = {column.name for column in columns if column not in filled}
            claims += [claim for claim in _claims(columns) if gappy.intersection(claim.columns)]
        yield from claims
        if batch.is_alone and len(columns) > 2:
            yield from _often_broken(columns, claims)


def _often_broken(columns: list[Column], sounder: list[Claim]) -> Iterator[Claim]:
    """sounder : the claims of formulas that nearly all rows keep"""
    values = np.column_stack([column.cells for column in columns])
    for formula in find_damaged_formulas(values):
        parts = [columns[j] for j in formula.columns]
        own = replace(formula, target=0, inputs=tuple(range(1, len(parts))))
        is_known = any(parts[0].name in claim.columns for claim in sounder)
        if not is_known and not _has_exceptions(formula.errors(values), values):
            yield claim_of_table(_formula(own, parts), partial(_predicted, own))


def _has_exceptions(errors: Floats, values: Floats) -> bool:
    """Whether the rows that break a formula are those that have something more, such as a discount."""
    has_more = np.nan_to_num(values) != 0
    n_explained = has_more[errors > _LEAST_ERROR].sum(axis=0)
    is_extra = has_more[errors <= _LEAST_ERROR].mean(axis=0) < _MOST_ALONE
    return bool((is_extra & (2 * n_explained > np.sum(errors > _LEAST_ERROR))).any())


def _claims(columns: list[Column]) -> Iterator[Claim]:
    if len(columns) < 2:
        return
    values = np.column_stack([column.cells for column in columns])
    for formula, parts in _formulas(columns, values, _MOST_ALONE):
        constants = (*formula.weights, formula.constant)
        if all(each == float(f"{each:.{_MOST_DIGITS}g}") for each in constants):
            yield claim_of_table(_formula(formula, parts), partial(_predicted, formula))


def _formulas(
    columns: list[Column], values: Floats, most_broken: float
) -> Iterator[tuple[Formula, list[Column]]]:
    """Yield each formula with its own columns, the target first."""
    for formula in find_formulas_in_draw(values):
        exact = [replace(formula, relative_error=_DOUBLE_ERROR)] if formula.form == SUM else []
        for candidate in [*exact, formula]:
            errors = candidate.errors(values)
            if np.sum(errors > _LEAST_ERROR) <= most_broken * np.sum(~np.isnan(errors)):
                own = replace(candidate, target=0, inputs=tuple(range(1, len(formula.columns))))
                yield own, [columns[j] for j in formula.columns]
                break


def _formula(formula: Formula, columns: Sequence[Column]) -> Relation:
    def breaks(*values: Floats) -> Bools:
        return np.asarray(formula.errors(np.column_stack(values)) > _LEAST_ERROR)

    def describe(broken: Floats) -> tuple[str, str]:
        has, gives = broken[0, 0], _predicted(formula, broken[:1])[0]
        return (
            f"{columns[0].name} is not {_in_words(formula, [column.name for column in columns[1:]])}",
            f"One has {has:.15g}, where that gives {gives}.",
        )

    is_plain = not formula.constant and {abs(each) for each in formula.weights} <= {0.01, 1, 100}
    # Two columns that have been equal, or one that has been the greater of two, may part.
    is_law = is_plain and len(formula.inputs) > 1 and not formula.form.startswith("the ")
    return Relation(columns, breaks, describe, lambda broken: is_law)


def _has_new_part(formula: Formula, parts: list[Column]) -> bool:
    """Whether another column makes up the difference in most of the rows that break a formula."""
    rows = parts[0].batch.sample.values
    values = rows[:, [part.place for part in parts]]
    if not (broken := formula.errors(values) > _LEAST_ERROR).any():
        return False
    values, others = values[broken], np.delete(rows[broken], [part.place for part in parts], axis=1)
    misses = np.abs(np.abs(others) - np.abs(values[:, 0] - formula.predict(values))[:, None])
    return bool(((misses <= _LEAST_ERROR * formula.tolerance(values)[:, None]).mean(axis=0) > 1 / 2).any())


def _in_words(formula: Formula, names: list[str]) -> str:
    def times(weight: float) -> str:
        return "" if weight == 1 else f"{weight:g} × "

    if formula.form != SUM:
        return times(formula.weights[0]) + formula.form.format(*names)
    terms = [(each, times(abs(each)) + name) for each, name in zip(formula.weights, names, strict=True)]
    terms += [(formula.constant, f"{abs(formula.constant):g}")] if formula.constant else []
    ordered = sorted(terms, key=lambda term: term[0] < 0)
    return " ".join(f"{'−' if sign < 0 else '+'} {term}" for sign, term in ordered).removeprefix("+ ")


def _predicted(formula: Formula, values: Floats) -> list[str]:
    decimals = round(-math.log10(2 * formula.rounding[0])) if formula.rounding[0] else 10
    return [f"{round(value, decimals):.15g}" for value in formula.predict(values).tolist()]
