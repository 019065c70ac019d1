"""A slow decay is judged against what the feed was when it was fitted or last accepted."""

import numpy as np
import pandas as pd
import pytest
from checking import dated, fit_days, night, orders_of, said
from helpers import run


def day(k):
    return orders_of(k, 400 + 6 * (k % 3))


def some(table, share):
    return np.random.default_rng(len(table)).permutation(len(table)) < share * len(table)


CREEPS = {
    "blanks.decay": lambda table, share: table.assign(amount=table.amount.mask(some(table, share))),
    "volume.decay": lambda table, share: table[~some(table, 1.5 * share)],
    "stuck.decay": lambda table, share: table.assign(amount=table.amount.mask(some(table, 2 * share), 31.5)),
    "duplicates.decay": lambda table, share: pd.concat(
        [table[~some(table, share)], table[: round(share * 400)]]
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("rule", CREEPS)
def test_a_decay_that_no_night_shows_is_warned_of_until_it_is_accepted(rule):
    fit_days(day, range(14))
    for k in range(14, 40):
        findings = night(CREEPS[rule](day(k), (k - 13) / 100), dated(k))["findings"]
        assert all(each["level"] == "warn" for each in findings)
        if decays := [each for each in findings if each["rule"] == rule]:
            break
    assert "since 16 March 2025" in decays[0]["message"]
    assert rule in said(night(CREEPS[rule](day(k + 1), (k - 12) / 100), dated(k + 1)))
    run("accept", dated(k + 1), "--model", "m.sdm")
    assert rule not in said(night(CREEPS[rule](day(k + 2), (k - 12) / 100), dated(k + 2)))


@pytest.mark.slow
def test_a_feed_that_grows_or_goes_on_shrinking_as_it_did_has_not_decayed():
    for growth in (1.02, 0.98):

        def growing(k, growth=growth):
            return orders_of(k, round(400 * growth**k))

        fit_days(growing, range(14))
        assert [said(night(growing(k), dated(k))) for k in range(14, 34)] == [{}] * 20


@pytest.mark.slow
def test_a_decay_is_warned_of_while_it_goes_on_and_for_four_weeks_more():
    fit_days(day, range(14))
    shares = [min(k / 100, 0.3) for k in range(1, 63)]
    nights = [
        said(night(CREEPS["blanks.decay"](day(k), share), dated(k))) for k, share in enumerate(shares, 14)
    ]
    assert nights[10:52] == [{"blanks.decay": "warn"}] * 42
    assert nights[-4:] == [{}] * 4


@pytest.mark.slow
def test_a_decay_whose_week_is_lost_in_the_noise_is_warned_of_to_the_end():
    def decayed(k):
        table = orders_of(k, 1000)
        is_blank = np.random.default_rng(k).random(1000) < 0.004 * (k - 13)
        return table.assign(amount=table.amount.mask(is_blank))

    fit_days(decayed, range(14))
    nights = [said(night(decayed(k), dated(k))) for k in range(14, 54)]
    assert nights[20:] == [{"blanks.decay": "warn"}] * 20
