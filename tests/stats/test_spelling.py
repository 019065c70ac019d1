import numpy as np
import pandas as pd
import pytest

from sdcli.stats.spelling import misspellings

PLACES = {("AA", "Dalton"): 300, ("BB", "Riverbend"): 300, ("CC", "Oakhurst"): 300}


def found(places, with_state=True):
    table = pd.DataFrame([pair for pair, count in places.items() for _ in range(count)])
    (states, _), (codes, names) = map(pd.factorize, (table[0], table[1]))
    others = states[:, None] * 1.0 if with_state else np.empty((len(codes), 0))
    slips = misspellings(list(names), np.bincount(codes).tolist(), codes * 1.0, others)
    return {names[code]: names[meant] for code, meant in slips.items()}


@pytest.mark.parametrize("slip", ["Daltn", "Dalotn", "Walton", "dalton", "Dal ton"])
def test_a_slip_has_the_partners_of_the_value_that_was_meant(slip):
    assert found({**PLACES, ("AA", slip): 4}) == {slip: "Dalton"}
    assert found({**PLACES, ("AA", slip): 4}, with_state=False) == {slip: "Dalton"}
    assert found({**PLACES, ("CC", slip): 4}) == {}


def test_among_many_rare_or_close_names_a_slip_needs_a_partner():
    villages = {("CC", f"Village {letter * 3}"): 2 for letter in "abcdefghijklmno"}
    for others in (villages, {("CC", "Riverband"): 200}):
        assert found({**PLACES, **others, ("AA", "Walton"): 4}) == {"Walton": "Dalton"}
        assert found({**PLACES, **others, ("AA", "Walton"): 4}, with_state=False) == {}
