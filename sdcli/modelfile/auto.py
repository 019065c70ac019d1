"""The views of `auto` in format 2. They are saved as what was learned and raw rows, and never as points."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.feature import FeatureSet
from sdcli.fields import bounded, expect, indices, items, number, shaped, whole
from sdcli.model.auto.cells import Cells
from sdcli.model.auto.combining import N_LEVELS, Combiner
from sdcli.model.auto.fits import Fits, Form
from sdcli.model.auto.labels import Labels
from sdcli.model.auto.relations import Relations
from sdcli.model.auto.spaces import Space, Spaces
from sdcli.model.auto.tails import Tails
from sdcli.model.auto.views import Ball, Views
from sdcli.modelfile.parts import read_rows
from sdcli.section import Arrays, Header, Section, prefixed, write_rows
from sdcli.stats.asinh import AsinhTransform
from sdcli.stats.normal_scores import NormalScores

_LEAST = 5e-324


def write(views: Views, combiner: Combiner) -> Section:
    arrays = {
        **prefixed("rows", write_rows(views.rows)),
        **prefixed("spaces", _write_spaces(views.spaces)),
        **prefixed("cells", _write_cells(views.cells)),
        "marks": combiner.marks,
        "scales": combiner.scales,
    }
    if views.relations is not None:
        arrays |= {"relations.mean": views.relations.mean, "relations.whitening": views.relations.whitening}
    for fits in views.fits:
        arrays |= prefixed(f"fits.{fits.form}", _write_fits(fits))
    balls = [{"space": ball.space, "s": ball.s, "rows": ball.n_rows} for ball in views.balls]
    return Section(
        {"balls": balls, "weight": combiner.weight, "fits": [fits.form for fits in views.fits]}, arrays
    )


def read(contents: Section, features: FeatureSet, n_rows: int) -> tuple[Views, Combiner]:
    d, header = len(features.numeric), contents.header
    rows, relations = read_rows(contents.under("rows"), features), None
    if saved := contents.under("relations"):
        relations = Relations(
            bounded(saved["mean"], d), bounded(saved["whitening"], d, d, least=-1e3, most=1e3)
        )
        expect(d and np.linalg.cond(relations.whitening) < 1e6, "a whitening")
    views = Views(
        _read_spaces(contents.under("spaces"), features),
        relations,
        _read_cells(contents.under("cells"), d),
        Labels(features, clean=True),
        tuple(
            _read_fits(Form(form), contents.under(f"fits.{form}"), features) for form in items(header["fits"])
        ),
        tuple(_read_ball(ball, len(rows)) for ball in items(header["balls"])),
        rows,
        n_rows,
    )
    spaces = tuple(ball.space for ball in views.balls)
    expect(spaces == tuple(space for space, points in views.points.items() if points.shape[1]), "a ball each")
    marks = bounded(contents.arrays["marks"], len(spaces), N_LEVELS)
    scales = bounded(contents.arrays["scales"], len(spaces), least=1e-6)
    return views, Combiner(spaces, marks, scales, number(header["weight"], 0, 1))


def _read_ball(saved: Header, n_rows: int) -> Ball:
    return Ball(Space(saved["space"]), number(saved["s"], 1e-10, 1e30), whole(saved["rows"], 1, n_rows))


def _write_spaces(spaces: Spaces) -> Arrays:
    return {
        "taming": spaces.taming.to_array(),
        "knots": spaces.scores.knots,
        "scores": spaces.scores.scores,
        "lively": spaces.lively.astype(float),
        "median": spaces.median,
        "spread": spaces.spread,
    }


def _read_spaces(saved: Arrays, features: FeatureSet) -> Spaces:
    d, n_knots = len(features.numeric), max(saved["knots"].shape[1], 1)
    return Spaces(
        features,
        AsinhTransform.from_array(saved["taming"], d),
        NormalScores(bounded(saved["knots"], d, n_knots), bounded(saved["scores"], d, n_knots)),
        indices(saved["lively"], d, below=2).astype(bool),
        shaped(saved["median"], d),
        bounded(saved["spread"], d, least=_LEAST, most=np.inf),
    )


def _write_tails(tails: Tails) -> Floats:
    return np.array([tails.anchor, tails.level, tails.inner, tails.scale])


def _read_tails(saved: Floats, d: int) -> Tails:
    anchor, level, inner, scale = bounded(saved, 4, d)
    return Tails(anchor, level, inner, bounded(scale, d, least=1e-6))


def _write_cells(cells: Cells) -> Arrays:
    return {
        "upper": _write_tails(cells.upper),
        "lower": _write_tails(cells.lower),
        "negative": cells.negative,
        "zero": cells.zero,
        "decimals": cells.decimals,
        "least": cells.least,
        "most": cells.most,
    }


def _read_cells(saved: Arrays, d: int) -> Cells:
    return Cells(
        upper=_read_tails(saved["upper"], d),
        lower=_read_tails(saved["lower"], d),
        negative=bounded(saved["negative"], d),
        zero=bounded(saved["zero"], d),
        decimals=bounded(saved["decimals"], d, least=-1, most=20),
        filler=np.zeros(d),  # only a table that is its own reference has fillers
        filler_share=np.zeros(d),
        least=shaped(saved["least"], d),
        most=shaped(saved["most"], d),
    )


def _write_fits(fits: Fits) -> Arrays:
    return {
        "targets": fits.targets.astype(float),
        "mean": fits.mean,
        "weights": fits.weights,
        "known": fits.known.astype(float),
        "effects": fits.effects,
        "doubt": fits.doubt,
        "knots": fits.knots,
        "bias": fits.bias,
        "spread": fits.spread,
        "tails": _write_tails(fits.tails),
    }


def _read_fits(form: Form, saved: Arrays, features: FeatureSet) -> Fits:
    d, m, n_knots = len(features.numeric), saved["targets"].size, max(saved["knots"].shape[1], 1)
    known = indices(saved["known"], len(saved["known"]), 2, below=2**31)
    expect(all(code < len(features[i].categories) for i, code in known.tolist()), "known categories")
    return Fits(
        form=form,
        targets=indices(saved["targets"], m, below=d),
        mean=bounded(saved["mean"], d),
        weights=bounded(saved["weights"], d, m),
        known=known,
        effects=bounded(saved["effects"], len(known), m),
        doubt=bounded(saved["doubt"], len(features), m, least=0),
        knots=bounded(saved["knots"], m, n_knots),
        bias=bounded(saved["bias"], m, n_knots),
        spread=bounded(saved["spread"], m, n_knots, least=1e-100),
        tails=_read_tails(saved["tails"], m),
    )
