"""Many pieces of evidence, combined."""

from dataclasses import replace

import numpy as np

from sdcli.depth.base import DepthResult
from sdcli.depth.reference import Reference
from sdcli.evidence.category import Category
from sdcli.evidence.combine import Combined
from sdcli.evidence.constant import Constant
from sdcli.evidence.decimals import Decimals
from sdcli.evidence.depths import Crowd, Plain, Relations
from sdcli.evidence.filler import FillerEvidence
from sdcli.evidence.frame import Frame
from sdcli.evidence.learn import Kinds, learn_from_own_rows, learn_from_reference
from sdcli.evidence.regression import Regression
from sdcli.evidence.sign import Sign
from sdcli.evidence.spelling import Spelling
from sdcli.evidence.tail import Tail
from sdcli.features.feature import FeatureSet
from sdcli.features.profile import Profile
from sdcli.mode import Mode
from sdcli.model.baseline import Baseline, load_calibration
from sdcli.model.calibration import Calibration
from sdcli.model.ensemble import EVIDENCE_PREFIX, Ensemble
from sdcli.model.limits import incident_limits, steady_limits, within
from sdcli.model.presets.base import Learned, Strategy
from sdcli.section import Section, UnknownSectionError
from sdcli.settings import ColumnSettings, FitSettings, MethodSettings
from sdcli.stats.quantiles import quantiles
from sdcli.text import listed

#: About three in a thousand rows of real tables pass these.
_OWN_FENCE, _REFERENCE_FENCE = 4.2, 4.1
#: The fence of a reference also lets this share of its inliers through, if they are enough to measure it.
_CLEAN_SHARE, _LEAST_INLIERS = 0.99, 100


class Auto(Strategy):
    evidence: Kinds = (
        Tail,
        Sign,
        Decimals,
        FillerEvidence,
        Category,
        Constant,
        Spelling,
        Crowd,
        Relations,
        Plain,
        Regression,
    )
    gaps_hold = "what the rest of the row suggests"
    flags_stray_words = counts_causes = transforms_pooled_rows = True

    def ball(
        self, asked: MethodSettings, points: Reference, std: float, d: int, mode: Mode
    ) -> tuple[float, float]:
        from sdcli.model.presets.local import Local

        return Local().ball(asked, points, std, d, mode)

    def columns(self, asked: ColumnSettings) -> ColumnSettings:
        return replace(asked, find_categories=True, lenient=True)

    def generator(self, seed: int) -> np.random.Generator:
        # A table that was simulated from the same seed would be sampled in the order of its first column,
        # which the small samples of the depths could not survive.
        return np.random.default_rng([seed, 0x5D])

    def learn(
        self,
        features: FeatureSet,
        profile: Profile,
        settings: FitSettings,
        rng: np.random.Generator,
        mode: Mode,
    ) -> Learned:
        if mode is Mode.OWN:
            evidence, rows, values = learn_from_own_rows(self.evidence, features, profile, settings)
            baseline = Ensemble(
                features, profile.n_rows, Calibration(np.sort(values), _OWN_FENCE), (), evidence
            )
            return Learned(baseline, (), rows, DepthResult.exact(np.exp(-values), values))
        evidence, rows, values = learn_from_reference(self.evidence, features, profile, settings)
        inliers = np.sort(values[within(incident_limits(features, profile), rows)])
        tail = float(quantiles(inliers, [_CLEAN_SHARE])[0]) if len(inliers) >= _LEAST_INLIERS else 0.0
        calibration = Calibration(np.sort(values), max(_REFERENCE_FENCE, tail))
        return Learned(Ensemble(features, profile.n_rows, calibration, steady_limits(features), evidence))

    def load(self, sections: dict[str, Section], features: FeatureSet, settings: MethodSettings) -> Baseline:
        n_rows, calibration, limits = load_calibration(sections, features)
        frame = Frame.load(sections["frame"], features, n_rows)
        kinds = {EVIDENCE_PREFIX + kind.name: kind for kind in self.evidence}
        if unknown := [name for name in sections if name.startswith(EVIDENCE_PREFIX) and name not in kinds]:
            raise UnknownSectionError(listed(unknown))
        pieces = (kind.load(sections[name], frame) for name, kind in kinds.items() if name in sections)
        return Ensemble(features, n_rows, calibration, limits, Combined(frame, tuple(pieces)))


STRATEGY = Auto()
