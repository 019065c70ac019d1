"""What a result says beside its findings' sentences: their figures, and what was looked at."""

import json

import numpy as np
import pandas as pd
import pytest
from checking import findings_in, fit, fit_with, in_part, orders, with_column
from helpers import ROOT

import sdcli
from sdcli import Detector
from sdcli.settings import Check

RELEASES = ROOT / "tests" / "contract"


def result_of(batch, **options):
    return Detector.load("m.sdm").check(batch, **options)


def test_json_has_a_count_whole_and_a_share_in_six_digits(rng):
    batch = fit_with(rng, 6, 300, fee=lambda day, n: [None] * 30 + [5.0] * (n - 30))
    (blanks,) = result_of(batch.assign(fee=in_part(batch.fee, 2 / 3, None))).to_dict()["findings"]
    assert (blanks["observed"], blanks["expected"]) == (0.666667, 0.1)
    (volume,) = result_of(batch[::3]).to_dict()["findings"]
    assert json.dumps(volume["observed"]) == "100"


def test_swapped_columns_report_their_medians_and_not_the_share_that_showed_it(rng):
    batch = fit_with(rng, 6)
    (finding,) = result_of(batch.assign(amount=batch.weight, weight=batch.amount)).findings
    assert finding.observed == pytest.approx(batch.weight.median(), abs=0.1)


def test_a_retry_repeats_its_findings_whole_and_drops_those_that_are_now_skipped(rng):
    batch = fit_with(rng, 6).assign(note="x")
    batch.to_csv("today.csv", sep=";", index=False)
    first = findings_in("today.csv", "--update")
    assert [(each["rule"], each["observed"]) for each in first] == [("schema.new", 1), ("format.file", None)]
    assert findings_in("today.csv", "--update") == first
    assert findings_in("today.csv", "--update", "--skip", "format") == first[:1]


def test_a_retry_under_other_options_tells_a_finding_once(rng):
    fit_with(rng, 6).to_csv("today.csv", index=False)
    findings_in("today.csv", "--update", "--rows", "1000", "--warn", "volume")
    (finding,) = findings_in("today.csv", "--update", "--rows", "2000", "--warn", "volume")
    assert finding["expected"] == 2000


def test_a_check_is_limited_only_where_it_passed_and_nothing_makes_up_for_the_limit(rng):
    fit([orders(rng, 0)])
    batch = orders(rng, 1)
    assert [result_of(batch).outcome(check) for check in (Check.VOLUME, Check.BLANKS)] == ["limited", "pass"]
    assert result_of(batch[:0]).outcome(Check.VOLUME) == "fail"
    assert result_of(batch, rows=100).skipped == result_of(batch, skip=["volume"]).skipped == ()


def test_a_skipped_check_still_looks_at_a_column_that_is_named(rng):
    result = result_of(fit_with(rng, 6), skip=["blanks"], fail=["blanks:weight"])
    assert result.examined[Check.BLANKS] == ("weight",)


def test_a_check_of_whole_rows_looks_at_no_column():
    assert sdcli.check(with_column(range(50))).examined[Check.VOLUME] == ()


def test_a_model_of_format_2_says_when_it_can_find_a_copy():
    release = RELEASES / "0.2.0"
    result = Detector.load(release / "models" / "auto.sdm").check(pd.DataFrame({"x": [1.0]}))
    assert (
        "once the model has learned a batch"
        in {each.check: each.reason for each in result.skipped}[Check.FRESHNESS]
    )


def test_a_model_of_format_1_finds_only_a_column_that_is_wholly_blank():
    release = RELEASES / "0.1.0"
    detector = Detector.load(release / "models" / "local.sdm")
    table, name = pd.read_csv(release / "data" / "reference.csv"), detector.features[0]
    for share, is_found in [(0.5, False), (1, True)]:
        findings = detector.check(table.assign(**{name: in_part(table[name], share, np.nan)})).findings
        assert ("blanks.more" in [each.rule for each in findings]) == is_found
