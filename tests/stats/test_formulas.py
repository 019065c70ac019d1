import numpy as np
import pytest

from sdcli.stats.formulas import accounted_for, find_formulas

ARITHMETIC = {
    "sum": lambda a, b: a + b,
    "difference": lambda a, b: a - b,
    "weighted sum": lambda a, b: 1.8 * a + 0.5 * b + 32,
    "product": lambda a, b: a * b,
    "percent": lambda a, b: 100 * a / b,
    "share": lambda a, b: 100 * a / (a + b),
    "change": lambda a, b: 100 * (a - b) / b,
    "discount": lambda a, b: a * (1 - b / 100),
}


@pytest.mark.parametrize("name", ARITHMETIC)
def test_rounded_arithmetic_is_found_and_only_the_wrong_rows_break_it(name, rng):
    a, b, other = rng.lognormal(3, 0.5, (3, 600)).round(2)
    result = ARITHMETIC[name](a, b).round(2)
    wrong = np.arange(600) % 60 == 7
    values = np.column_stack([other, np.where(wrong, result + 9, result), a, b])
    (formula,) = find_formulas(values)
    assert set(formula.columns) == {1, 2, 3}
    assert ((formula.errors(values) > 1) == wrong).all()
    assert accounted_for((formula,), values).tolist() == [[False, *[not each] * 3] for each in wrong]


def test_a_term_that_is_nearly_always_zero_is_part_of_the_sum(rng):
    fare, tip = rng.lognormal(2, 0.6, (2, 1000)).round(2)
    toll = np.where(np.arange(1000) > 990, 5.76, 0.0)
    values = np.column_stack([fare, tip, toll, (fare + tip + toll).round(2)])
    (formula,) = find_formulas(values)
    assert (formula.target, sorted(formula.inputs), formula.weights) == (3, [0, 1, 2], (1, 1, 1))


def test_close_but_inexact_relations_are_no_formulas(rng):
    a, b = rng.lognormal(3, 0.5, (2, 500)).round(2)
    noise = rng.lognormal(0, 0.01, (2, 500))
    rare = (rng.random((2, 500)) < 0.02) * 1.0
    assert find_formulas(np.column_stack([a, b, *(np.array([a + b, a * b]) * noise).round(2), *rare])) == ()
