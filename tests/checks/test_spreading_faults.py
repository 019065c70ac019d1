"""As a fault spreads from 1% to 40% of the rows, its column stays named."""

import numpy as np
import pandas as pd
import pytest
from checking import listed, messages, with_column

import sdcli

N = 1000
SHARES = [0.01, 0.03, 0.08, 0.15, 0.25, 0.4]
WEEKDAYS = np.array(["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"])


def sound(rng):
    sent = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(300, size=N), "D")
    goods, fee = rng.lognormal(4, 0.5, N).round(2), rng.uniform(2, 9, N).round(2)
    table = {
        "order_id": [f"C{k:05}" for k in rng.permutation(N) * 7],
        "town": rng.choice(["Portland", "New York", "Málaga", "Salem"], N),
        "size": rng.choice(["small", "medium", "large"], N),
        "permit": [f"PT-{k:06}" for k in rng.integers(10**6, size=N)],
        "mail": [f"user{k}@example.org" for k in rng.permutation(N)],
        "sent": sent.strftime("%Y-%m-%d"),
        "weekday": sent.day_name(),
        "arrived": (sent + pd.to_timedelta(rng.integers(1, 9, N), "D")).strftime("%Y-%m-%d"),
        "amount": rng.lognormal(3.5, 0.5, N).round(2),
        "pulse": rng.normal(75, 9, N).round().astype(int),
        "age": rng.integers(18, 90, N),
        "stars": rng.integers(1, 6, N),
        "goods": goods,
        "fee": fee,
        "total": (goods + fee).round(2),
        "lat": rng.normal(40.7, 0.1, N).round(4),
        "lon": rng.normal(-74, 0.1, N).round(4),
    }
    return pd.DataFrame(table).astype(str).astype(object)


def times(cells, factor):
    return (cells.astype(float) * factor).round(4).astype(str)


def letters(rng):
    return ["".join(rng.choice(list("bcdfgkmpqxz"), 12)) for _ in range(N)]


#: By its name, the columns that a fault spoils, and what their cells become.
FAULTS = {
    "spaces": lambda t, rng: {"town": t.town + " "},
    "capitals": lambda t, rng: {"town": t.town.str.upper()},
    "one typo": lambda t, rng: {"town": t.town.replace("Portland", "Portlnad")},
    "initials": lambda t, rng: {"town": t.town.replace("New York", "NY")},
    "first letters": lambda t, rng: {"size": t["size"].str[0].str.upper()},
    "lost accents": lambda t, rng: {"town": t.town.str.replace("á", "a")},
    "wrong encoding": lambda t, rng: {"town": t.town.str.replace("á", "Ã¡")},
    "escapes": lambda t, rng: {"town": t.town.str.replace("á", "%C3%A1")},
    "strangers": lambda t, rng: {"size": letters(rng)},
    "blank texts": lambda t, rng: {"permit": ""},
    "blank numbers": lambda t, rng: {"amount": ""},
    "null among texts": lambda t, rng: {"town": "NULL"},
    "unknown among numbers": lambda t, rng: {"amount": "unknown"},
    "one word among numbers": lambda t, rng: {"amount": "ask Tom"},
    "a word among few numbers": lambda t, rng: {"stars": "skipped"},
    "amounts in words": lambda t, rng: {"amount": "about " + t.amount + " dollars"},
    "units": lambda t, rng: {"amount": t.amount + " kg"},
    "errors of formulas": lambda t, rng: {"amount": "#DIV/0!"},
    "9999": lambda t, rng: {"amount": "9999"},
    "-1": lambda t, rng: {"amount": "-1"},
    "0": lambda t, rng: {"pulse": "0"},
    "infinities": lambda t, rng: {"amount": "inf"},
    "signs": lambda t, rng: {"amount": "-" + t.amount},
    "cents": lambda t, rng: {"amount": times(t.amount, 100)},
    "thousands": lambda t, rng: {"amount": times(t.amount, 0.001)},
    "ages in months": lambda t, rng: {"age": times(t.age, 12)},
    "repeated ids": lambda t, rng: {"order_id": rng.choice(t.order_id, N)},
    "codes cut short": lambda t, rng: {"permit": t.permit.str[:6]},
    "codes without their dash": lambda t, rng: {"permit": t.permit.str.replace("-", "")},
    "codes as dates": lambda t, rng: {"permit": "2-Sep"},
    "addresses": lambda t, rng: {"mail": t.mail.str.replace("@", " at ")},
    "dates spelled otherwise": lambda t, rng: {"sent": pd.to_datetime(t.sent).dt.strftime("%d %b %Y")},
    "default dates": lambda t, rng: {"arrived": "1970-01-01"},
    "words among dates": lambda t, rng: {"arrived": "to be confirmed"},
    "swapped dates": lambda t, rng: {"arrived": t.sent, "sent": t.arrived},
    "weekdays": lambda t, rng: {"weekday": WEEKDAYS[(pd.to_datetime(t.sent).dt.day_of_week + 2) % 7]},
    "sums": lambda t, rng: {"total": (t.total.astype(float) + rng.uniform(1, 5, N)).round(2).astype(str)},
    "swapped coordinates": lambda t, rng: {"lat": t.lon, "lon": t.lat},
}


def test_the_sound_table_passes(rng):
    assert messages(sound(rng)) == []


@pytest.mark.parametrize("fault", FAULTS)
def test_the_column_stays_named(fault, rng):
    table = sound(rng)
    wrong = table.assign(**FAULTS[fault](table, rng))
    column = next(iter(FAULTS[fault](table, rng)))
    order = rng.permutation(N)
    for share in SHARES:
        spoilt = table.copy()
        spoilt.loc[order[: int(share * N)]] = wrong
        # `rows` takes most of the time, so it runs only where no other rule names the column.
        results = (sdcli.check(spoilt, skip=skip) for skip in (["rows"], []))
        assert any(column in each.columns for result in results for each in result.findings), share


def test_many_blanks_are_counted_in_one_finding_and_not_listed(rng):
    table = sound(rng)
    table.loc[:299, "permit"] = ""
    table.loc[200:399, "pulse"] = ""
    table.loc[300:, "mail"] = ""  # most rows leave it open
    result = sdcli.check(table)
    (finding,) = result.findings
    assert (finding.columns, finding.count, len(result.cells)) == (("permit", "pulse"), 400, 0)
    assert "permit in 300 rows" in finding.message
    assert "pulse in 200" in finding.message


def test_a_column_that_is_written_in_two_ways_gives_the_count_of_each(rng):
    amounts = rng.uniform(1, 900, 20_000).round(1).astype(str).astype(object)
    amounts[:11_000] = "US $" + amounts[:11_000] + " million"
    (message,) = messages(with_column(amounts))
    assert message.startswith("x is a plain number in 9,000 rows, and something else in 11,000 rows")


@pytest.mark.parametrize(
    "cells",
    [
        pytest.param(lambda rng: rng.normal(4, 9, N).round(1), id="temperatures pass through zero"),
        pytest.param(lambda rng: np.r_[rng.lognormal(6, 0.4, 700), -rng.lognormal(4, 1, 300)], id="credits"),
        pytest.param(
            lambda rng: np.r_[rng.lognormal(2, 0.2, 700), rng.lognormal(4.4, 0.2, 300)], id="two kinds"
        ),
        pytest.param(lambda rng: 10 ** rng.uniform(0, 4, N), id="sizes over four powers of ten"),
        pytest.param(lambda rng: np.where(rng.random(N) < 0.3, 0, rng.exponential(9, N)), id="no rain"),
        pytest.param(lambda rng: [f"{k}{rng.choice(['', '', 'A', 'B'])}" for k in range(N)], id="houses"),
        pytest.param(lambda rng: np.r_[np.zeros(300), rng.uniform(3, 8, 700)], id="logarithms and zeros"),
        pytest.param(
            lambda rng: np.r_[rng.uniform(1, 2, 700), -rng.uniform(1, 2, 300)], id="a computed score"
        ),
    ],
)
def test_a_column_of_two_kinds_by_right_passes(cells, rng):
    assert sdcli.check(with_column(rng.permutation(cells(rng))), skip=["rows"]).findings == ()


def test_a_column_of_units_excuses_two_sizes(rng):
    is_yen = rng.random(N) < 0.3
    table = pd.DataFrame({"paid": (rng.lognormal(3, 0.3, N) * np.where(is_yen, 100, 1)).round(2)})
    (message,) = messages(table)
    assert message.startswith(f"paid is about 100 times its usual size in {is_yen.sum()} rows")
    assert messages(table.assign(currency=np.where(is_yen, "JPY", "USD"))) == []


def test_a_sum_that_a_discount_breaks_passes(rng):
    price, quantity = rng.uniform(3, 90, N).round(2), rng.integers(2, 9, N)
    coupon = np.where(rng.random(N) < 0.3, rng.choice([1, 2, 3], N), 0)
    table = pd.DataFrame(
        {"price": price, "items": quantity, "due": (price * quantity * 0.9**coupon).round(2)}
    )
    assert "relations.formula" in listed(table)
    assert "relations.formula" not in listed(table.assign(coupons=coupon))


def test_a_sum_of_parts_that_were_rounded_apart_passes(rng):
    young, old = rng.uniform(20, 90, N), rng.uniform(3, 40, N)
    tiny = rng.uniform(0, 0.006, N)
    table = {"young": young.round(), "old": old.round(), "all": (young + old).round(), "tiny": tiny}
    assert "relations.formula" not in listed(table)


def test_codes_of_several_lengths_by_right_pass(rng):
    people = [f"{'abcdefg'[: 7 if k % 5 else 6]}{k % 90 + 10}" for k in range(N)]
    numbers = np.r_[rng.permutation(9000)[:800] + 21_000, rng.permutation(800)[:200] + 100]
    table = {"id": rng.permutation(numbers), "player": people, "kg": rng.random(N)}
    assert "format.code" not in listed(table)


def test_sorted_measurements_in_a_first_column_may_repeat(rng):
    assert listed({"time": np.sort(rng.integers(10, 5000, N)), "kg": rng.random(N)}) == {}


def orders_with_lines(rng):
    order = np.sort(rng.integers(1200, size=N))
    return {"order_id": order + 5000, "buyer": rng.integers(99, size=1200)[order], "kg": rng.random(N)}


def customers_beside_orders(rng):
    return {
        "kg": rng.random(N),
        "order_id": rng.permutation(N) * 7,
        "customer_id": rng.integers(1500, size=N),
    }


def one_row_a_year(rng):
    animals = np.r_[rng.permutation(700)[:500], rng.permutation(700)[:500]]
    return {"animal_id": animals, "season": np.repeat(["first", "second"], 500), "kg": rng.random(N)}


@pytest.mark.parametrize("make", [orders_with_lines, customers_beside_orders, one_row_a_year])
def test_an_id_of_something_with_several_rows_may_repeat(make, rng):
    assert sdcli.check(pd.DataFrame(make(rng)), skip=["rows", "relations"]).findings == ()


def test_records_that_were_entered_again_repeat_their_id(rng):
    table = sound(rng)
    again = table[:200].assign(amount=table.amount[200:400].to_numpy())
    (finding,) = sdcli.check(pd.concat([table, again]), skip=["rows", "relations"]).findings
    assert (finding.rule, finding.count) == ("duplicates.id", 200)
