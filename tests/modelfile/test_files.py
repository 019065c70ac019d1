import hashlib
import json
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, brute_depth, refusal, run
from hypothesis import given
from hypothesis import strategies as st

from sdcli import Detector, InputError
from sdcli.modelfile.codec import decode_model, encode_model, read_model

CONTRACT = ROOT / "tests" / "contract" / "0.1.0"


def test_fitting_twice_gives_the_same_file(cloud):
    run("fit", "cloud.csv", "-o", "a.sdm")
    run("fit", "cloud.csv", "-o", "b.sdm", "--threads", 1)
    assert Path("a.sdm").read_bytes() == Path("b.sdm").read_bytes()
    # The history names its files and how they were written. All that scores is the same from Parquet.
    cloud.to_parquet("cloud.parquet")
    run("fit", "cloud.parquet", "-o", "c.sdm")
    a, c = (encode_model(replace(read_model(name).model, history=None)) for name in ("a.sdm", "c.sdm"))
    assert a == c


def resealed(content):
    return content[:-32] + hashlib.sha256(content[:-32]).digest()


@pytest.mark.parametrize(
    ("damage", "word"),
    [
        (lambda content: content[:-1], "cut-off"),
        (lambda content: content[:5], "cut-off"),
        (lambda content: b"", "empty"),
        (lambda content: content[:900] + b"?" + content[901:], "altered"),
        (lambda content: content + b"\n", "altered"),
        (lambda content: resealed(content.replace(b'rows"', b'rowz"')), "altered"),
        (lambda content: b"a,b\n1,2\n", "not an sdcli model"),
        (lambda content: resealed(content[:8] + struct.pack("<I", 99) + content[12:]), "newer"),
    ],
)
def test_a_bad_model_says_what_is_wrong(cloud, damage, word):
    run("fit", "cloud.csv", "-o", "m.sdm")
    Path("m.sdm").write_bytes(damage(Path("m.sdm").read_bytes()))
    refusal("score", "cloud.csv", "--model", "m.sdm").says(word)
    refusal("info", "m.sdm").says(word)


def test_format_1_opens_whole():
    """The fixture is never regenerated. It was fitted on format1.csv with `--categorical site --na OFF`."""
    table = pd.read_csv(CONTRACT / "data" / "format1.csv")
    numbers = table[["x", "y"]].to_numpy()
    rows = (numbers - numbers.mean(axis=0)) / numbers.std(axis=0)
    rows = np.hstack(
        [rows, np.sqrt(2) * pd.get_dummies(table["site"]).to_numpy()]
    )  # two sites, half the rows each
    detector = Detector.load(CONTRACT / "models" / "format1.sdm")
    assert detector.features == ["x", "y", "site", "valve"]
    found = detector.score(table)
    np.testing.assert_allclose(found["depth"][:8], [brute_depth(z, rows, 1, 3) for z in rows[:8]], rtol=1e-3)
    odd = detector.score(table[:3].assign(x=[99, "OFF", 0], site=["a", "a", "new"]), explain=True)
    assert odd["anomaly"].tolist() == [True, False, True]
    assert odd["p_value"][0] == 1 / 41
    assert odd["reason"][0].startswith("high x (99, usual")


@pytest.mark.slow
@given(
    st.integers(0, 2**32),
    st.sampled_from(["paper", "local"]),
    st.sampled_from(["standard", "robust", "mcd", "none"]),
    st.lists(st.text(min_size=1, max_size=5), min_size=1, max_size=4),
)
def test_a_model_comes_back_from_its_bytes_whole(seed, preset, scale, categories):
    rng = np.random.default_rng(seed)
    kinds = [f"<{text}>" for text in categories]
    table = pd.DataFrame({"x": rng.lognormal(size=40), "y": rng.random(40), "kind": rng.choice(kinds, 40)})
    detector = Detector(preset=preset, scale=scale, categorical=["kind"]).fit(table[:30])
    detector.save("first.sdm")
    loaded = Detector.load("first.sdm")
    loaded.save("second.sdm")
    assert Path("first.sdm").read_bytes() == Path("second.sdm").read_bytes()
    pd.testing.assert_frame_equal(
        loaded.score(table, explain=True), detector.score(table, explain=True), check_exact=True
    )


@given(st.data())
def test_any_altered_byte_is_refused(data):
    content = bytearray((CONTRACT / "models" / "format1.sdm").read_bytes())
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    with pytest.raises(InputError):
        decode_model(bytes(content), "m.sdm")


def with_header(content, change):
    """Return the model file with another header, under a correct checksum."""
    magic, version, _, size = struct.unpack_from("<8sIQQ", content)
    text = json.dumps(change(json.loads(content[28 : 28 + size]))).encode()
    body = text + content[28 + size : -32]
    return resealed(struct.pack("<8sIQQ", magic, version, 60 + len(body), len(text)) + body + bytes(32))


def in_each_section(change):
    """Make a change to the one header of an old format wherever format 3 has the same key."""

    def changed(header):
        old = {key: value for each in header["sections"].values() for key, value in each.items()}
        new = change(old | {"arrays": header["arrays"]})
        sections = {
            name: {key: value if new[key] is old[key] else new[key] for key, value in each.items()}
            for name, each in header["sections"].items()
        }
        return {"sections": sections, "arrays": new["arrays"]}

    return changed


def with_feature(**values):
    return lambda header: header | {"features": [header["features"][0] | values, *header["features"][1:]]}


@pytest.mark.parametrize(
    "change",
    [
        lambda header: header | {"n_rows": float("inf")},
        lambda header: header | {"n_rows": 2},
        lambda header: header | {"na": [1]},
        lambda header: header | {"s": -1},
        lambda header: header | {"columns": ["other"]},
        lambda header: header | {"arrays": header["arrays"] | {"counts": [-1]}},
        with_feature(name=7),
        with_feature(fill=None),
        with_feature(categories=["a"]),
    ],
)
def test_impossible_values_in_a_header_are_refused(change):
    table = CONTRACT / "data" / "same.csv"
    run("fit", table, "-o", "new.sdm")
    for model, altering in (
        (CONTRACT / "models" / "local.sdm", change),
        (Path("new.sdm"), in_each_section(change)),
    ):
        Path("m.sdm").write_bytes(with_header(model.read_bytes(), lambda header: header))
        run("score", table, "--model", "m.sdm")
        Path("m.sdm").write_bytes(with_header(model.read_bytes(), altering))
        refusal("score", table, "--model", "m.sdm").says("altered")
