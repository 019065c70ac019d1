import pickle
import re

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from sdcli import Detector
from sdcli.sklearn import SphereDepth


@parametrize_with_checks([SphereDepth()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_the_estimator_works_in_a_pipeline(cloud):
    predicted = (
        make_pipeline(StandardScaler(), SphereDepth(contamination="auto")).fit(cloud[:59]).predict(cloud)
    )
    assert predicted[59] == -1
    assert (predicted[:59] == 1).mean() > 0.95
    np.testing.assert_allclose(
        -SphereDepth().fit(cloud[:59]).score_samples(cloud[59:]),
        Detector().fit(cloud[:59]).score(cloud[59:])["outlyingness"],
    )


def test_a_pickle_names_no_internal_module(cloud):
    estimator = SphereDepth(preset="local").fit(cloud)
    expected = estimator.score_samples(cloud)
    content = pickle.dumps(estimator)
    assert set(re.findall(rb"sdcli\.[a-z_.]+", content)) == {b"sdcli.sklearn"}
    np.testing.assert_array_equal(pickle.loads(content).score_samples(cloud), expected)
    np.testing.assert_array_equal(estimator.score_samples(cloud), expected)
