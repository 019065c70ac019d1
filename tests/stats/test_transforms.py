import numpy as np
import pytest
from scipy import stats

from sdcli.stats.asinh import AsinhTransform, learn_asinh
from sdcli.stats.normal import learn_normal_scores


@pytest.mark.parametrize(
    ("shape", "words"),
    [(lambda z: 50 + 3 * z, "linear"), (np.exp, "logarithm"), (lambda z: np.sinh(2 * z), "asinh")],
)
def test_the_transform_finds_the_normal_that_a_column_was_made_from(shape, words):
    normal = stats.norm.ppf(np.linspace(0.01, 0.99, 99).repeat(5))
    values = shape(normal)
    transform = learn_asinh([values])
    assert transform.in_words(0).startswith(words)
    np.testing.assert_allclose(transform(values), normal, atol=0.15)
    np.testing.assert_allclose(transform.undo(transform(values)), values, atol=1e-8)


def test_a_flags_other_value_is_not_extreme_and_a_gap_stays_one():
    transform = learn_asinh([np.repeat([0.0, 1.0], [990, 10])])
    np.testing.assert_allclose(transform(np.array([0, 1, np.nan])), [0, 3, np.nan])


def test_a_saved_transform_is_the_same_and_one_without_a_width_is_refused(rng):
    values = np.sort(rng.lognormal(size=(200, 3)), axis=0)
    transform = learn_asinh(list(values.T))
    saved = transform.to_array()
    np.testing.assert_array_equal(AsinhTransform.from_array(saved, 3)(values), transform(values))
    saved[1, 2] = 0
    with pytest.raises(ValueError, match="bounds"):
        AsinhTransform.from_array(saved, 3)


def test_normal_scores_are_those_of_the_ranks_and_go_on_straight_beyond_them(rng):
    values = np.sort(rng.uniform(size=4000))
    scores = learn_normal_scores([values])
    expected = stats.norm.ppf((stats.rankdata(values) - 0.5) / len(values))
    np.testing.assert_allclose(scores(values[:, None])[200:-200, 0], expected[200:-200], atol=0.06)
    assert np.diff(scores(np.array([[5.0], [12.0]]))[:, 0]) == pytest.approx(7)
