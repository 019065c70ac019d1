from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, run

from sdcli import Detector, InputError
from sdcli.modelfile.codec import decode_model, encode_model
from sdcli.modelfile.container import pack, unpack
from sdcli.modelfile.sections import read_format3, write_format3
from sdcli.scoring.scorers import NewRows
from sdcli.section import Section

RAW = np.array([[3.0, 10.0], [2.5, 10.0]])


@pytest.fixture
def sections(rng):
    table = pd.DataFrame({"guests": rng.integers(1, 6, 300), "bill": rng.normal(10, 1, 300)})
    Detector(preset="auto").fit(table).save("m.sdm")
    return read_format3(unpack(Path("m.sdm").read_bytes()))


def scores(sections):
    return NewRows(decode_model(pack(3, write_format3(sections)), "m.sdm").model).score(RAW).outlyingness


def test_a_model_goes_without_the_evidence_that_it_lacks(sections):
    before = scores(sections)
    del sections["evidence.decimals"]
    after = scores(sections)
    assert after[0] == before[0]
    assert after[1] < before[1]


def test_unknown_sections_and_keys_are_passed_over(sections):
    later = {
        name: Section(each.header | {"new": 1}, each.arrays | {"new": np.ones(2)})
        for name, each in sections.items()
    }
    assert scores(later | {"new": Section({"a": 1})}).tolist() == scores(sections).tolist()


def test_unknown_evidence_asks_for_an_upgrade(sections):
    with pytest.raises(InputError, match="newer sdcli"):
        scores(sections | {"evidence.new": Section()})


@pytest.mark.parametrize("name", ["tail", "sign", "decimals"])
def test_evidence_of_the_wrong_shape_is_refused(sections, name):
    arrays = sections[f"evidence.{name}"].arrays
    key = list(arrays)[-1]
    for wrong in (np.ones(7), np.ones((3, *arrays[key].shape))):
        arrays[key] = wrong
        with pytest.raises(InputError, match="altered"):
            scores(sections)


OLD_MODELS = sorted(ROOT.glob("tests/contract/*/models/*.sdm"))
#: A series is scored by what follows it.
LATER_READINGS = {"series": "later_readings.csv", "offsets": "later_offsets.csv"}


@pytest.mark.parametrize("path", [path for path in OLD_MODELS if path.stem in LATER_READINGS])
def test_an_old_series_that_is_saved_again_keeps_its_scores(path):
    Path("new.sdm").write_bytes(encode_model(decode_model(path.read_bytes(), "old").model))
    later = path.parents[1] / "data" / LATER_READINGS[path.stem]
    assert run("score", later, "--model", "new.sdm").out == run("score", later, "--model", path).out


@pytest.mark.parametrize(
    "path", [path for path in OLD_MODELS if path.stem not in LATER_READINGS], ids=lambda path: path.stem
)
def test_an_old_model_that_is_saved_again_keeps_its_scores(path):
    old = decode_model(path.read_bytes(), "old").model
    new = decode_model(encode_model(old), "new").model
    raw = old.baseline.reference_rows()[:20]
    first, second = (each.baseline.measure(raw, NewRows.mode, 1).outlyingness for each in (old, new))
    assert first.tolist() == second.tolist()
