"""A program written against release 0.1.0. It uses every name of that release's Python page."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sdcli
from sdcli import Detector, homogeneity_test, sphere_depth
from sdcli.sklearn import SphereDepth

NUMBERS = ["heat", "pressure", "flow"]


def columns_of(frame):
    return json.loads(frame.reset_index().to_json(orient="columns", double_precision=12))


def refusal(call):
    try:
        call()
    except sdcli.InputError as error:
        return isinstance(error, ValueError) and isinstance(error, sdcli.SdcliError)
    return False


def results():
    reference, drifted = pd.read_csv("reference.csv"), pd.read_csv("drifted.csv")
    batch = pd.read_csv("batch.csv", na_values="OFF").set_index("reading_id")
    ring = pd.read_csv("ring.csv").to_numpy()

    detector = Detector(preset="local", categorical=["site"], exclude=["valve"], seed=1, threads=1)
    detector.fit(reference).save("saved.sdm")
    other = Detector(
        scale="robust", r=0.8, s=2.0, max_reference=100, columns=NUMBERS, missing="skip", na=["x"]
    )
    test = homogeneity_test(reference, drifted, alpha=0.01, min_effect=0.1, permutations=199, max_rows=200)
    pipeline = make_pipeline(StandardScaler(), SphereDepth(contamination=0.05)).fit(reference[NUMBERS])
    return {
        "fitted": {"features": detector.features, "r": detector.r, "s": detector.s, "fence": detector.fence},
        "notices": [notice.warning for notice in detector.notices],
        "score": columns_of(detector.score(batch, explain=True)),
        "loaded": columns_of(Detector.load("saved.sdm").score(batch, alpha=0.05)),
        "fdr": columns_of(detector.score(pa.Table.from_pandas(batch), fdr=0.2)),
        "threshold": columns_of(other.fit(reference).score(batch, threshold=0.95)),
        "fit_score": columns_of(Detector(method="sphere", solver="auto").fit_score(batch, explain=True)),
        "array": columns_of(Detector().fit(ring).score(np.array([[0.0, 0.0], [9.0, 0.0]]))),
        "sphere_depth": sphere_depth([[0, 0], [3, 0]], ring, r=1.0, s=1.0, threads=1).tolist(),
        "paper solver": sphere_depth(ring[:3], ring + 0.5, solver="paper").tolist(),
        "test": {**test.to_dict(), "verdict": test.verdict, "attribute": test.reject},
        "predict": pipeline.predict(batch[NUMBERS].dropna()).tolist(),
        "score_samples": pipeline.score_samples(reference[NUMBERS][:20]).tolist(),
        "refusal": refusal(lambda: Detector().fit([[1.0]])),
    }
