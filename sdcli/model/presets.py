"""From a profile to the views of a preset. No rule sees labels."""

from dataclasses import replace

import numpy as np

from sdcli.depth.reference import Reference
from sdcli.depth.sphere.sizes import choose_ball
from sdcli.depth.sphere.smooth import SmoothDepth
from sdcli.depth.sphere.summary import summarise
from sdcli.errors import InputError
from sdcli.features.feature import FeatureSet
from sdcli.features.profile import Profile
from sdcli.features.transforms.scaled import learn_scaled
from sdcli.model.view import View
from sdcli.parallel import one_blas_thread
from sdcli.settings import FitSettings, Method


def learn_view(
    features: FeatureSet, profile: Profile, settings: FitSettings, rng: np.random.Generator, *, clean: bool
) -> View:
    """clean : the rows are taken to hold no anomalies"""
    method = settings.method
    if features.d == 0 and method.method is not Method.SPHERE:
        raise InputError(
            f"Every feature of {profile.source} is constant, which --method {method.method} cannot use."
        )
    with one_blas_thread():
        transform = learn_scaled(features, profile, method.scale)
        reference = Reference.of(transform.points(profile.sample[: method.reference_limit]))
        r, s = choose_ball(method, reference, transform.scaling.std, features.d, clean=clean)
        view = View(transform, reference, method, r, s)
        depth = view.depth
    if type(depth) is SmoothDepth and reference.n < profile.n_rows:
        return replace(view, summary=summarise(depth, profile.n_rows, rng, settings.threads))
    return view
