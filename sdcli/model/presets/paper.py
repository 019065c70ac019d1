"""One depth on scaled columns, with the ball of the published method."""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.sizes import paper_ball
from sdcli.depth.sphere.smooth import SmoothDepth
from sdcli.depth.sphere.summary import summarise
from sdcli.errors import InputError, Notice
from sdcli.features.feature import FeatureSet
from sdcli.features.profile import Profile
from sdcli.features.transforms import learn_scaled
from sdcli.mode import Mode
from sdcli.model.baseline import Baseline, load_calibration
from sdcli.model.calibration import Calibration, find_fence, find_reference_fence
from sdcli.model.limits import Limit, incident_limits, steady_limits, within
from sdcli.model.presets.base import Learned, Strategy
from sdcli.model.single_view import SingleView
from sdcli.model.view import View
from sdcli.parallel import one_blas_thread
from sdcli.section import Section
from sdcli.settings import FitSettings, Method, MethodSettings
from sdcli.stats.inliers import LEAST_ROWS, LEAST_SIGMAS
from sdcli.text import counted, listed

#: A lone extreme value makes up more than this share of its column's variance.
_LEAST_SHARE = 0.8
#: A long tail reaches this many times the span of nine in ten values beyond them.
_LONG_TAIL = 4


class Paper(Strategy):
    gaps_hold = "the reference's median"
    #: The fence lies this many robust standard deviations out, where few normal rows come.
    fence_sigmas = 3.5

    def ball(
        self, asked: MethodSettings, points: Reference, std: float, d: int, mode: Mode
    ) -> tuple[float, float]:
        return paper_ball(std, d)

    def learn(
        self,
        features: FeatureSet,
        profile: Profile,
        settings: FitSettings,
        rng: np.random.Generator,
        mode: Mode,
    ) -> Learned:
        view = self._view(features, profile, settings, rng, mode)
        baseline: Baseline = SingleView(features, profile.n_rows, Calibration(), (), view)
        notices = _view_notices(view, profile)
        if mode is Mode.NEW:
            incidents = incident_limits(features, profile)
            if (limits := steady_limits(features) + incidents) or settings.calibrate:
                baseline = self._calibrated(baseline, profile.sample, limits, settings.threads)
            return Learned(baseline, (*notices, *_reference_notices(profile, settings, incidents)))
        rows = results = None
        if settings.calibrate:
            rows = profile.sample[: baseline.n_reference_rows]
            results = baseline.measure(rows, mode, settings.threads)
            values = np.sort(results.outlyingness)
            baseline = replace(
                baseline, calibration=Calibration(values, find_fence(values, self.fence_sigmas))
            )
        return Learned(baseline, tuple(notices), rows, results, lone_extremes(profile))

    def load(self, sections: dict[str, Section], features: FeatureSet, settings: MethodSettings) -> Baseline:
        return SingleView(
            features, *load_calibration(sections, features), View.load(sections["view"], features, settings)
        )

    def _view(
        self,
        features: FeatureSet,
        profile: Profile,
        settings: FitSettings,
        rng: np.random.Generator,
        mode: Mode,
    ) -> View:
        method = settings.method
        if features.d == 0 and method.method is not Method.SPHERE:
            raise InputError(
                f"Every feature of {profile.source} is constant, which --method {method.method} cannot use."
            )
        with one_blas_thread():
            transform = learn_scaled(features, profile, method.scale)
            reference = Reference.of(transform.points(profile.sample[: method.reference_limit]))
            r, s = self.chosen_ball(method, reference, transform.scaling.std, features.d, mode)
            view = View(transform, reference, method, r, s)
            depth = view.depth
        if type(depth) is SmoothDepth and reference.n < profile.n_rows:
            return replace(view, summary=summarise(depth, profile.n_rows, rng, settings.threads))
        return view

    def _calibrated(
        self, baseline: Baseline, rows: Floats, limits: tuple[Limit, ...], threads: int | None
    ) -> Baseline:
        # Rows that were not sampled are as good as new rows, and lower the least p-value.
        sampled = np.arange(len(rows)) < baseline.n_reference_rows
        rows, values = baseline.features.as_if_new(rows), np.empty(len(rows))

        def measure(baseline: Baseline, chosen: Bools) -> None:
            for mode, these in ((Mode.OWN, chosen & sampled), (Mode.NEW, chosen & ~sampled)):
                values[these] = baseline.measure(rows[these], mode, threads).outlyingness

        measure(baseline, np.ones(len(rows), dtype=bool))
        inliers = within(limits, rows)
        fence = find_reference_fence(np.sort(values), self.fence_sigmas, np.sort(values[inliers]))
        baseline = replace(baseline, calibration=Calibration(fence=fence), limits=limits)
        measure(baseline, ~inliers)  # the limits need the fence, and change only these rows
        return replace(baseline, calibration=Calibration(np.sort(values), fence))


def _view_notices(view: View, profile: Profile) -> list[Notice]:
    notices = []
    if view.reference.n < profile.n_rows:
        sample = f"a sample of {view.reference.n:,} of {profile.n_rows:,} rows"
        notices.append(Notice(f"The reference is {sample}. --max-reference changes that."))
    if view.s == 0 and view.reference.d > 2:
        notices.append(Notice("With --s 0 and more than two features, each depth is an upper bound."))
    return notices


def _reference_notices(profile: Profile, settings: FitSettings, incidents: tuple[Limit, ...]) -> list[Notice]:
    notices = []
    if gaps := int(profile.missing.sum()):
        notices.append(
            Notice(
                f"{profile.source} has {counted(gaps, 'missing cell')}. Each counts as its column's median."
            )
        )
    suspects = [profile.names[limit.feature] for limit in incidents] + long_tailed_columns(profile)
    if settings.calibrate and suspects:
        text = (
            f"The reference {profile.source} holds gross outliers in {listed(dict.fromkeys(suspects))}, "
            "which blunt the scores of lesser faults there. "
            "Find them with `sdcli score --top 10 --explain`, and remove those that are wrong."
        )
        notices.append(Notice(text, warning=True))
    return notices


STRATEGY = Paper()


def lone_extremes(profile: Profile) -> Floats:
    """Return each feature's one extreme value, or NaN.

    A value that makes up its column's whole variance is only √n standard deviations out, however extreme
    it is. In a small file that can stay inside the fence, so such a value is flagged for itself.
    """
    moments = profile.moments
    n = moments.count
    with np.errstate(all="ignore"):
        end = np.where(moments.high - moments.mean > moments.mean - moments.low, moments.high, moments.low)
        share = ((end - moments.mean) / moments.root) ** 2 * n / (n - 1)
    # share / (1 − share) · (n − 2) is the value's squared distance in standard deviations of the others.
    is_far = (share > _LEAST_SHARE) & (share * (n - 2) > LEAST_SIGMAS**2 * (1 - share))
    is_number = [name not in profile.categories for name in profile.names]
    return np.where(is_far & (n >= LEAST_ROWS) & (moments.low < moments.high) & is_number, end, np.nan)


def long_tailed_columns(profile: Profile) -> list[str]:
    names = []
    for i, name in enumerate(profile.names):
        if name in profile.categories or not (values := profile.sorted_values(i)).size:
            continue
        low, high = float(values[len(values) // 20]), float(values[-1 - len(values) // 20])
        if 0 < _LONG_TAIL * (high - low) < max(low - float(values[0]), float(values[-1]) - high):
            names.append(name)
    return names
