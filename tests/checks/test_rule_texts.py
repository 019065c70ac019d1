"""What the manual says of each rule is what the rule does."""

import contextlib
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import projects
import pytest
from checking import FIRST_DAY, dated, findings_in, fit, listed, night, orders_of, spoilt, with_column
from helpers import run

from sdcli.checks import rules
from sdcli.checks.rules import CELL_RULES, RULES
from sdcli.columns.spec import Kind
from sdcli.report.rules_text import manual_page

BY_NAME = {rule.name: rule for rule in RULES}
FAIL, WARN = "fail", "warn"
#: In so many rows, sampling error widens hardly any limit.
N = 1000


class Case(NamedTuple):
    """levels : for values on either side of the limit, what the rule says
    findings : takes such a value, and checks a table that is made with it
    """

    rule: str
    phrase: str
    levels: dict
    findings: Callable
    is_slow: bool


#: The first value in the first case of a rule gives the example in its text.
CASES = []


def case(rule, phrase, levels, findings):
    CASES.append(Case(rule, phrase, levels, findings, False))


def slow(rule, phrase, levels, findings):
    """For a case that fits a history of its own."""
    CASES.append(Case(rule, phrase, levels, findings, True))


def parts_of(rule):
    return [" ".join(part.split()) for part in BY_NAME[rule].doc.split("\n\n")]


def limits_of(rule):
    return " ".join(part for part in parts_of(rule) if not part.startswith("Example: "))


# Tables, and ways to check them.


def draw(seed=0):
    return np.random.default_rng(seed)


def alone(table, *options):
    pd.DataFrame(table).to_csv("table.csv", index=False)
    return in_file("table.csv", *options)


def in_file(name, *options):
    return json.loads(run("check", name, "--json", *options, code=(0, 1)).out)["findings"]


def column(name, cells, *wrong):
    return alone(with_column(spoilt(cells, *wrong), name))


def text_file(text):
    Path("table.csv").write_text(text)
    return in_file("table.csv")


def feed(make, change=lambda table: table, *options, n_days=10, day=None, fitted=()):
    """Fit on the tables that `make` gives for each day, and check the next one after a change."""
    fit(map(make, range(n_days)), *fitted)
    change(make(n_days if day is None else day)).to_csv("today.csv", index=False)
    return findings_in("today.csv", *options)


def put(name, n_rows, values):
    """Return a change of a column's first cells. values : or what makes them from the table"""

    def change(table):
        new = values(table) if callable(values) else values
        cells = table[name].astype(object) if isinstance(new, str) else table[name]
        return table.assign(**{name: cells.mask(table.index < n_rows, new)})

    return change


def plain(day):
    return orders_of(day, N)


def small(day):
    return orders_of(day, 100)


def having(n=N, **columns):
    """Return what makes a day's orders with more columns, each from a generator and the table."""

    def make(day):
        table, rng = orders_of(day, n), draw(day)
        for name, cells in columns.items():
            table[name] = cells(rng, table)
        return table

    return make


def cycle(values, n=N):
    return np.resize(values, n)


def amounts(n=N):
    return draw().lognormal(3.5, 0.5, n).round(2)


def days(n):
    return pd.date_range(FIRST_DAY, periods=n)


def stores(n_rows=50):
    """The store in Ely has the first rows, so many of them."""
    names = ["Ely"] * n_rows + list(cycle(["Bath", "York", "Hull", "Leeds"], N - n_rows))
    return having(store=lambda rng, table: names)


def totals(day, n=100, growth=0.02):
    """Each shop's running total."""
    sales = draw().integers(5000, 9000, n) * (1 + growth) ** day * draw(day).uniform(0.999, 1.001, n)
    shops = {"shop": [f"S{k:03}" for k in range(n)], "region": cycle(["north", "south", "east"], n)}
    return pd.DataFrame({"day": FIRST_DAY + pd.Timedelta(days=day), **shops, "sales": sales.round()})


def times(name, factor, n_rows=N):
    return put(name, n_rows, lambda table: (table[name] * factor).round(2))


def copies(n_rows):
    return lambda table: pd.concat([table[: len(table) - n_rows], table[:n_rows]])


def decay(change, n_batches, make=plain):
    """Learn a small change, so that the larger one that follows does not stand out."""
    fit(map(make, range(14)), names=map(dated, range(14)))
    for day, step in enumerate([1] + [2] * n_batches, 14):
        findings = night(change(step)(make(day)), dated(day))["findings"]
    return findings


# schema


REMARKS = ["ask Tom", *(f"see note {k}" for k in range(99))]


def without(name):
    return lambda table: table.drop(columns=name)


def renamed(name, factor=1):
    return lambda table: times("amount", factor)(table).rename(columns={"amount": name})


def lost_after(n_batches):
    fit(map(small, range(10)))
    for day in range(10, 10 + n_batches):
        night(small(day).assign(coupon=cycle(["yes", "no"], 100)), dated(day))
    return night(small(10 + n_batches), dated(10 + n_batches))["findings"]


def sheet(*rows):
    book = openpyxl.Workbook()
    for row in [*rows, ["van", "kg"], *([f"V{k}", 100 + 7 * k % 31] for k in range(20))]:
        book.active.append(row)
    if not rows:
        book.active.insert_rows(12)
    book.save("book.xlsx")
    return in_file("book.xlsx")


def with_sum(row):
    cells = list(amounts(40))
    cells.insert(row, round(sum(cells), 2))
    return column("amount", cells)


def with_line(line):
    rows = [f"{['Ely', 'York'][k % 2]},{20 + k * 7 % 31},2025-03-{k % 9 + 10}\n" for k in range(40)]
    return text_file("".join(["town,kg,day\n", *rows, line]))


case("schema.renamed", "two of three", {1: FAIL, 1000: None}, lambda k: feed(small, renamed("price", k)))
case("schema.lost", "is missing", {"amount": FAIL}, lambda name: feed(small, without(name)))
case("schema.lost", "case of a name", {"AMOUNT": None}, lambda name: feed(small, renamed(name)))
case("schema.new", "did not have", {"A1": WARN}, lambda x: feed(small, lambda table: table.assign(coupon=x)))
case(
    "schema.type",
    "at least 30% numbers",
    {1: WARN, 70: WARN, 71: None},
    lambda k: column("price", amounts(100), *REMARKS[:k]),
)
case(
    "schema.type",
    "One word among numbers fails",
    {1: FAIL, 0: None},
    lambda k: feed(plain, put("amount", k, "OFF")),
)
case("schema.type", "about 1%", {11: FAIL, 9: WARN}, lambda k: feed(plain, put("time", k, "soon")))
case("schema.layout", "A title is allowed", {(): WARN, (("Vans",), ()): None}, lambda rows: sheet(*rows))
case(
    "schema.header",
    "first column may lack",
    {"a,price,price": WARN, "a,,b": WARN, ",a,b": None},
    lambda names: text_file(f"{names}\n1,5,9\n2,7,4\n"),
)
case(
    "schema.empty",
    "end of every line",
    {"notes": WARN, "": None},
    lambda name: text_file(f"a,b,{name}\n1,5,\n2,7,\n"),
)
case("schema.totals", "of one if it comes first or last", {40: WARN, 0: WARN, 20: None}, with_sum)
case("schema.shifted", "Two neighbouring cells", {",Ely,25": WARN, "Ely,York,2025-03-10": None}, with_line)

# volume


def head(n_rows):
    return lambda table: table.sample(n_rows, random_state=0).sort_index()


def varying(day):
    return orders_of(day, [900, 1000, 1050][day % 3])


def from_ely(n_rows, usual, *fitted):
    def change(table):
        return table.drop(range(n_rows, usual))

    return feed(stores(usual), change, "--rows", "1", fitted=fitted)


def sized(n_rows, make=plain):
    return feed(make, lambda table: orders_of(10, n_rows))


slow("volume.low", "a third or more below", {590: FAIL, 610: None}, lambda n: sized(n, varying))
case("volume.low", "about 4.5% below", {950: FAIL, 960: None}, sized)
slow("volume.low", "five past batches", {5: FAIL, 4: None}, lambda n: feed(small, head(30), n_days=n))
case("volume.low", "fewer than `--rows MIN`", {101: FAIL, 100: None}, lambda n: alone(small(0), "--rows", n))
case("volume.high", "1.5 times", {1510: FAIL, 1490: WARN}, sized)
case("volume.high", "more rows than", {99: FAIL, 100: None}, lambda n: alone(small(0), "--rows", f"1:{n}"))
slow("volume.group", "under half", {0: FAIL, 22: FAIL, 26: None}, lambda n: from_ely(n, 50, "--by", "store"))
slow("volume.segment", "under half", {0: FAIL, 23: WARN, 26: None}, lambda n: from_ely(n, 50))
slow("volume.segment", "2% of the rows", {21: FAIL, 19: WARN}, lambda usual: from_ely(0, usual))
slow(
    "volume.decay",
    "Three batches in a row",
    {3: WARN, 2: None},
    lambda n: decay(lambda step: head(N - 30 * step), n),
)

# blanks and stuck


def blank(n_rows):
    return put("amount", n_rows, np.nan)


def one_value(n_rows):
    return put("amount", n_rows, 31.5)


def often(change):
    return lambda day: change(plain(day))


case("blanks.more", "from none to about 4%", {42: FAIL, 38: WARN}, lambda k: feed(plain, blank(k)))
slow(
    "blanks.more",
    "from 20% to about 38%",
    {390: FAIL, 370: None},
    lambda k: feed(often(blank(200)), blank(k)),
)
case("blanks.more", "over half blank", {50: WARN, 51: None}, lambda k: alone(blank(k)(small(0))))
slow("blanks.segment", "90% of a segment", {18: FAIL, 17: WARN}, lambda k: feed(stores(20), blank(k)))
slow("blanks.segment", "about 23%", {12: WARN, 11: None}, lambda k: feed(stores(), blank(k)))
slow("blanks.segment", "ten rows", {10: FAIL, 9: WARN}, lambda k: feed(stores(k), blank(k)))
slow(
    "blanks.decay",
    "Three batches in a row",
    {3: WARN, 2: None},
    lambda n: decay(lambda step: blank(30 * step), n),
)
case("stuck.value", "at least 40%", {400: FAIL, 390: None}, lambda k: feed(plain, one_value(k)))
case("stuck.value", "98%", {980: FAIL, 950: None}, lambda k: feed(plain, put("channel", k, "web")))
slow(
    "stuck.decay",
    "from 1% to about 15%",
    {160: WARN, 140: None},
    lambda k: decay(lambda step: one_value(k * step // 2), 3, often(one_value(10))),
)
slow(
    "stuck.decay", "three batches in a row", {2: None}, lambda n: decay(lambda step: one_value(80 * step), n)
)

# values

EPOCH = pd.Timestamp("1970-01-01")
delivered = having(shipped=lambda rng, table: table.time + pd.to_timedelta(rng.integers(60, 7200, N), "s"))


def swapped(one, other, n_rows=N):
    return lambda table: put(one, n_rows, table[other])(put(other, n_rows, table[one])(table))


def dates_from(start, n_defaults):
    return column("born", [EPOCH] * n_defaults + list(pd.date_range(start, periods=200, freq="45D")))


def negative(name, n_rows, cells):
    return column(name, cells, *-cells[:n_rows])


def in_cents(n_rows, factor=100, n=N):
    cells = amounts(n)
    return column("amount", cells, *(cells[:n_rows] * factor).round(2))


def with_decimals(n_rows):
    return having(fee=lambda rng, table: rng.integers(20, 90, N) + 0.5 * (table.index < n_rows))


def places(*first):
    points = draw().normal([52.2, 13.4], 0.1, (200, 2)).round(3)
    return alone(pd.DataFrame([first, *points], columns=["lat", "lon"]))


def on_the_globe(longitude):
    points = draw().uniform([-60, -170], [60, 170], (N, 2)).round(3)
    return alone(pd.DataFrame([(52.2, longitude), *points], columns=["lat", "lon"]))


def visits(n_days, factor=0.9, name="visits"):
    cells = draw().integers(5, 50, n_days).cumsum()
    cells[-1] = factor * cells[-2]
    return alone({"day": days(n_days), name: cells})


def guests(n_rows, n_fractions):
    return column("guests", draw().integers(1, 9, n_rows), *[2.5] * n_fractions)


case(
    "values.default_date",
    "over 31 days",
    {"1970-02-02": WARN, "1970-02-01": None},
    lambda start: dates_from(start, 2),
)
case("values.default_date", "five rows", {5: WARN, 4: None}, lambda k: dates_from("1965-01-01", k))
slow(
    "values.default_date",
    "margin is 1%",
    {11: FAIL, 9: WARN},
    lambda k: feed(delivered, put("shipped", k, EPOCH)),
)
case(
    "values.default_date",
    "even in small batches",
    {3: FAIL, 2: WARN},
    lambda k: feed(small, put("time", k, EPOCH)),
)
case(
    "values.swapped",
    "each other's values",
    {N: FAIL, 0: None},
    lambda k: feed(plain, swapped("amount", "weight", k)),
)
case("values.infinite", "margin is 1%", {11: FAIL, 9: WARN}, lambda k: feed(plain, put("amount", k, np.inf)))
case("values.unit", "about 2", {100: FAIL, 2: FAIL, 1.8: None}, lambda k: feed(plain, times("weight", k)))
case(
    "values.unit",
    "over 7",
    {7.3: FAIL, 6.7: None},
    lambda k: feed(plain, put("weight", N, lambda table: table.weight + 9 * (k - 1))),
)
case("values.filler", "0.5% of the rows", {5: FAIL, 4: WARN}, lambda k: feed(plain, put("amount", k, 9999)))
case("values.filler", "two rows", {2: FAIL, 1: WARN}, lambda k: feed(small, put("amount", k, 9999)))
case("values.filler", "all nines", {9999: WARN, 8888: None}, lambda x: column("amount", amounts(), x, x, x))
case(
    "values.sign",
    "up to 10% under a name",
    {2: WARN, 100: WARN, 110: None},
    lambda k: column("price", amounts(), *[-5.0] * k),
)
case(
    "values.sign",
    "up to 2%",
    {19: WARN, 22: None},
    lambda k: column("amount", amounts(), *-np.linspace(200, 300, k).round(2)),
)
case("values.sign", "up to half", {450: WARN}, lambda k: negative("amount", k, amounts()))
case("values.mixed_units", "About 4%", {44: FAIL, 37: None}, lambda k: feed(plain, times("weight", 100, k)))
case(
    "values.mixed_units",
    "4 times larger",
    {48: FAIL, 43: None},
    lambda x: feed(plain, put("weight", 100, x + draw().random(N))),
)
case(
    "values.mixed_units",
    "10 times smaller",
    {0.5: FAIL, 0.7: None},
    lambda x: feed(plain, put("weight", 100, x + draw().random(N) / 10)),
)
case("values.mixed_units", "about 100, 1,000", {100: WARN, 10: None}, lambda factor: in_cents(200, factor))
case("values.mixed_units", "3% of the rows", {31: WARN, 29: None}, in_cents)
case("values.mixed_units", "15 different values", {15: WARN, 14: None}, lambda k: in_cents(k, n=100))
slow(
    "values.segment",
    "over 7",
    {100: FAIL, 7.5: FAIL, 6.5: None},
    lambda k: feed(stores(20), times("weight", k, 20)),
)
slow(
    "values.segment",
    "under five rows",
    {5: FAIL, 4: WARN},
    lambda k: feed(stores(k), times("weight", 100, k)),
)
slow(
    "values.constant",
    "at least 50%",
    {30: FAIL, 29: None},
    lambda x: feed(having(100, vat=lambda rng, table: 20), put("vat", 100, x)),
)
slow(
    "values.decimals",
    "over 30%",
    {320: FAIL, 280: None},
    lambda k: feed(with_decimals(k), put("fee", N, lambda table: table.fee // 1)),
)
case("values.decimals", "up to 1%", {10: WARN, 11: None}, lambda k: guests(N, k))
case("values.decimals", "at least 100", {100: WARN, 99: None}, lambda n: guests(n, 1))
case(
    "values.coordinates",
    "changed places",
    {(13.4, 52.2): WARN, (0, 0): WARN, (20, 20): None},
    lambda point: places(*point),
)
case("values.latitude", "beyond 90", {90.5: WARN, 90: None}, lambda x: places(x, 13.4))
case(
    "values.date_part",
    "month 13",
    {13: WARN, 12: None},
    lambda x: alone(
        {"year": cycle([2023, 2024, 2025]), "month": spoilt(cycle(range(1, 13)), x), "amount": amounts()}
    ),
)
case("values.size", "six times", {165: WARN, 155: None}, lambda x: column("height", cycle(range(90, 111)), x))
case(
    "values.size",
    "up to 10%",
    {100: WARN, 105: None},
    lambda k: column("height", cycle(range(90, 111)), *[700] * k),
)
case(
    "values.range", "0 to 125", {126: WARN, 125: None}, lambda x: column("age", draw().integers(18, 90, N), x)
)
case(
    "values.range",
    "0 to 100",
    {101: WARN, 100: None},
    lambda x: column("percent", draw().integers(5, 90, N), x),
)
case("values.range", "−180 to 360", {361: WARN, 360: None, -181: WARN, -180: None}, on_the_globe)
case("values.running_total", "99% of at least 100", {101: WARN, 100: None}, visits)
case("values.running_total", "over half", {0.51: WARN, 0.49: None}, lambda k: visits(30, k, "cumulative"))

# categories and duplicates


def plans(n_each, rare):
    return column("plan", ["Basic", "Premium"] * n_each + [rare])


def repeated_ids(n_rows):
    return put("order_id", n_rows, lambda table: table.order_id.to_numpy()[::-1])


def with_ids(n_repeats):
    ids = [f"A{k:04}" for k in range(200)]
    return alone(
        {"order_id": draw().permutation(spoilt(ids, *ids[::-1][:n_repeats])), "amount": amounts(200)}
    )


case("categories.unseen", "about 1%", {12: FAIL, 9: None}, lambda k: feed(plain, put("channel", k, "kiosk")))
case(
    "categories.variants",
    "abbreviations",
    {"NZ": WARN, "Peru": None},
    lambda x: column("country", ["New Zealand", "France"] * 40 + [x] * 9),
)
case("categories.stranger", "25 times", {25: WARN, 24: None}, lambda n: plans(n, "Over 18"))
case("categories.stranger", "100 times", {100: WARN, 99: None}, lambda n: plans(n, "Yellow"))
case("duplicates.rows", "about 4%", {42: FAIL, 38: WARN}, lambda k: feed(plain, copies(k)))
case(
    "duplicates.rows",
    "new ids or dates",
    {100: FAIL},
    lambda k: feed(plain, lambda table: copies(k)(table).assign(order_id=table.order_id.to_numpy())),
)
slow(
    "duplicates.decay",
    "Three batches in a row",
    {3: WARN, 2: None},
    lambda n: decay(lambda step: copies(30 * step), n),
)
case("duplicates.id", "up to 45%", {1: WARN, 88: WARN, 94: None}, with_ids)
slow(
    "duplicates.id",
    "at most 2%",
    {15: FAIL, 25: None},
    lambda k: feed(often(repeated_ids(k)), repeated_ids(200)),
)

# rows and drift


def odd(n_rows):
    return put("weight", n_rows, draw().uniform(17, 25, N).round(1))


def one_odd_row(n_rows):
    return column("height", draw().normal(170, 5, n_rows).round(1), 120)


def correlated(strength):
    def volume(rng, table):
        return (50 + strength * table.weight + (1 - strength**2) ** 0.5 * rng.normal(size=N)).round(2)

    return having(volume=volume)


def loosened(usual, now):
    return feed(correlated(usual), put("volume", N, correlated(now)(10).volume - 9 * (now - usual)))


def series_night(spike):
    projects.configure('[tables.visits]\nsource = "visits.csv"\npreset = "series"\ntime = "day"\n')
    table = pd.DataFrame({"day": days(201), "visits": draw().normal(500, 10, 201).round()})
    table.loc[200, "visits"] += spike
    table[:200].to_csv("visits.csv", index=False)
    projects.night(200)
    table.to_csv("visits.csv", index=False)
    return projects.night(201, code=(0, 1))[0]["findings"]


def warmer(n_rows, step, **options):
    return feed(stores(n_rows), put("weight", n_rows, lambda table: table.weight + step), **options)


case("rows.odd", "needs 20 rows", {200: WARN, 19: None}, one_odd_row)
case("rows.odd", "to 3%", {35: WARN, 12: None}, lambda k: feed(plain, odd(k)))
slow("rows.episode", "An episode fails", {400: FAIL, 0: None}, series_night)
slow("drift.segment", "half the column's spread", {1.5: WARN, 1.1: None}, lambda step: warmer(200, step))
slow("drift.segment", "five rows", {5: WARN, 4: None}, lambda n: warmer(n, 12))
slow("drift.segment", "ten past batches", {10: WARN, 9: None}, lambda n: warmer(200, 3, n_days=n))
case("drift.column", "at least 0.08", {250: WARN, 100: None}, lambda k: feed(plain, put("channel", k, "web")))
slow("drift.correlation", "over 0.3", {0.58: WARN, 0.72: None}, lambda now: loosened(0.95, now))
slow("drift.correlation", "at least 0.7", {0.76: WARN, 0.68: None}, lambda usual: loosened(usual, 0))

# freshness


def undated(time):
    projects.start(projects.ORDERS)
    projects.write_orders(projects.orders(10), orders_of(99, 3).assign(time=pd.Timestamp(time)))
    return projects.night(11, code=(0, 1))[0]["findings"]


def again(n_rows):
    def change(table):
        earlier = plain(9)[:n_rows]
        return pd.concat([earlier.assign(time=earlier.time + pd.Timedelta(days=1)), table[n_rows:]])

    return change


def frozen(n_rows):
    def make(day):
        return orders_of(day, n_rows)

    return feed(make, lambda table: make(9).assign(order_id=table.order_id, time=table.time))


def shifted(n_days, n_rows=N):
    return put("time", n_rows, lambda table: table.time + pd.Timedelta(days=n_days))


def spread(n_days):
    """Its middle 80% spans so many days."""
    return put(
        "time",
        N,
        lambda table: table.time.max() - pd.to_timedelta(np.linspace(0, n_days / 0.8, N), "D").round("s"),
    )


def between(start, end):
    def change(table):
        hours = (table.time - table.time.dt.normalize()) / pd.Timedelta(hours=1)
        return table[~hours.between(start, end)]

    return feed(plain, change, "--rows", "1")


def readings(day):
    every = pd.date_range(FIRST_DAY + pd.Timedelta(days=day), periods=288, freq="5min")
    return pd.DataFrame({"time": every, "load": draw(day).normal(50, 5, 288).round(2)})


def with_hole(n_steps, n_usual=0):
    def make(day):
        return readings(day).drop(range(100, 100 + (n_steps if day == 10 else n_usual)))

    return feed(make, lambda table: table, "--rows", "1")


def thin_day(n_rows):
    dates = days(30).repeat([100] * 15 + [n_rows] + [100] * 14)
    return alone({"day": dates, "amount": amounts(len(dates))})


slow("freshness.undated", "before 1971", {"1970-12-31": WARN, "1971-01-02": None}, undated)
slow("freshness.undated", "after 2199", {"2200-01-02": WARN, "2199-12-30": None}, undated)
case(
    "freshness.repeated", "fails from half", {N: FAIL, 580: FAIL, 420: WARN}, lambda k: feed(plain, again(k))
)
case("freshness.repeated", "about 9%", {130: WARN, 60: None}, lambda k: feed(plain, again(k)))
slow("freshness.frozen", "ten different rows", {10: FAIL, 9: None}, frozen)
slow(
    "freshness.dates",
    "five past batches",
    {5: FAIL, 4: None},
    lambda n: feed(totals, put("day", N, totals(n - 1).day), n_days=n),
)
case(
    "freshness.span",
    "five times as long as usual, plus four days",
    {8.5: FAIL, 7.5: None},
    lambda n: feed(plain, spread(n)),
)
case(
    "freshness.future",
    "over 90 days",
    {101: FAIL, 98: None},
    lambda day: feed(small, shifted(0), "--update", day=day),
)
case(
    "freshness.future",
    "over a week after today",
    {9: FAIL, 6: None},
    lambda n: feed(small, day=(pd.Timestamp.now() - FIRST_DAY).days + n),
)
case(
    "freshness.skipped",
    "needs `--update`",
    {("--update",): WARN, (): None},
    lambda options: feed(small, shifted(0), *options, day=11),
)
case("freshness.old", "about 4%", {42: WARN, 38: None}, lambda k: feed(plain, shifted(-1, k)))
slow("freshness.hole", "5% of the batch's time span", {15: FAIL, 14: WARN}, with_hole)
slow("freshness.hole", "over 1.5 times", {6: WARN, 4: None}, lambda n: with_hole(n, 3))
case("freshness.unfinished", "6% of the period", {22.3: FAIL, 22.7: None}, lambda hour: between(hour, 24))
case("freshness.pause", "6% of the period", {10.9: WARN, 10.4: None}, lambda hour: between(9, hour))
case("freshness.thin", "under a quarter", {24: WARN, 25: None}, thin_day)

# format

with_skus = having(sku=lambda rng, table: [f"AB-{k}" for k in rng.integers(2000, 8000, N)])
with_towns = having(town=lambda rng, table: rng.choice(["Ely", "Bath", "York"], N))
SKUS = [f"AB-{2345 + 6 * k}" for k in range(N)]
TOWNS = cycle(["Portland", "Salem", "Eugene"], 300)
STREETS = [f"{k + 10} {name}" for k, name in enumerate(cycle(["OAK STREET", "ELM AVENUE", "BAY DRIVE"], 600))]
SLIPS = ["12 OAK STRETE", "14 ELM AVENEU", "16 BAY DRVIE"]


def with_separator(separator):
    fit(map(small, range(10)))
    small(10).to_csv("today.csv", index=False, sep=separator)
    return findings_in("today.csv")


def null_emails(n_rows, n):
    make = having(n, email=lambda rng, table: [f"user{k}@example.org" for k in table.order_id])
    return feed(make, put("email", n_rows, "unknown"))


def sizes(n_words):
    return column("size", cycle(["12 oz", "16 oz", "8 oz"], 100)[::-1], "12 ounce", *["large"] * n_words)


case("format.file", "separator", {";": WARN, ",": None}, with_separator)
case(
    "format.date",
    "at least 2%",
    {4: WARN, 3: None},
    lambda k: column("day", days(200).strftime("%Y-%m-%d"), *["03/25/2025"] * k),
)
slow(
    "format.garbled",
    "margin is 0.5%",
    {5: FAIL, 4: WARN},
    lambda k: feed(with_towns, put("town", k, "OrlÃ©ans")),
)
slow(
    "format.garbled",
    "intact accents",
    {"Nîmes": WARN, "Nice": FAIL},
    lambda x: feed(with_towns, put("town", 9, spoilt(["OrlÃ©ans"] * N, x))),
)
slow("format.repeated", "at least 5%", {50: FAIL, 49: None}, lambda k: null_emails(k, N))
slow("format.repeated", "eight rows", {9: FAIL, 7: None}, lambda k: null_emails(k, 100))
case(
    "format.code",
    "up to half",
    {2: WARN, 490: WARN, 510: None},
    lambda k: column("sku", SKUS, *[each[:5] for each in SKUS[:k]]),
)
case(
    "format.code",
    "up to 2%",
    {20: WARN, 21: None},
    lambda k: column("sku", SKUS, *[f"{each}/7" for each in SKUS[:k]]),
)
slow(
    "format.code",
    "about 3%",
    {31: FAIL, 27: WARN, 20: WARN},
    lambda k: feed(with_skus, put("sku", k, lambda table: table.sku.str[:5])),
)
case(
    "format.spreadsheet",
    "2-Sep",
    {"2-Sep": WARN, "SEPT2": None},
    lambda x: column("gene", [f"ABC{k}" for k in range(50)], x),
)
case(
    "format.escaped",
    "Web addresses",
    {"B&amp;Q": WARN, "www.a.org/B&amp;Q": None},
    lambda x: column("shop", TOWNS, x),
)
case(
    "format.stray",
    "end with a space",
    {"Salem ": WARN, "Salem**": WARN, "Salem": None},
    lambda x: column("city", TOWNS, x),
)
case("format.unit", "80%", {0: WARN, 20: WARN, 21: None}, sizes)
case("format.case", "case or spacing", {"SALEM": WARN, "Salem": None}, lambda x: column("city", TOWNS, x))
case(
    "format.spelling", "misspelling", {"Portlnad": WARN, "Medford": None}, lambda x: column("city", TOWNS, x)
)
case("format.words", "three different", {3: WARN, 2: None}, lambda k: column("address", STREETS, *SLIPS[:k]))

# relations

bills = having(
    tip=lambda rng, table: rng.uniform(1, 9, N).round(2),
    total=lambda rng, table: (table.amount + table.tip).round(2),
)
STATES = {"Salem": "OR", "Eugene": "OR", "Fresno": "CA", "Oakland": "CA", "Tacoma": "WA", "Yakima": "WA"}
cities = having(city=lambda rng, table: cycle([*STATES]), state=lambda rng, table: table.city.map(STATES))


def overcharged(n_rows):
    return put("total", n_rows, lambda table: (table.total + draw().uniform(1, 5, N)).round(2))


def stays(n_reversed, names):
    start = days(N // 10).repeat(10)
    nights = np.where(np.arange(N) < n_reversed, -1, draw().integers(1, 9, N))
    return alone(dict(zip(names, [start, start + pd.to_timedelta(nights, "D")], strict=True)))


def late(n_rows, hours):
    return put("shipped", n_rows, lambda table: table.time + pd.Timedelta(hours=hours))


def late_return(n_days):
    nights = pd.to_timedelta(spoilt(cycle(range(1, 12)), n_days), "D")
    return alone({"lent": days(N), "returned": days(N) + nights})


def moved(n_cities, n_rows=150):
    def change(table):
        is_moved = table.city.isin([*STATES][::2][:n_cities]) & (table.index < n_rows)
        return table.assign(
            state=table.state.mask(is_moved, table.state.map({"OR": "CA", "CA": "WA", "WA": "OR"}))
        )

    return change


def outvoted(n_wrong, n_right):
    table = pd.DataFrame([*STATES.items()] * 100 + [("Bend", "OR")] * n_right, columns=["city", "state"])
    return alone(pd.concat([table, pd.DataFrame({"city": ["Bend"] * n_wrong, "state": "NV"})]))


case(
    "relations.formula",
    "just over half",
    {2: WARN, 440: WARN, 520: None},
    lambda k: alone(overcharged(k)(bills(0))),
)
slow("relations.formula", "about 3%", {32: FAIL, 26: WARN}, lambda k: feed(bills, overcharged(k)))
case("relations.order", "up to half", {2: WARN, 490: WARN}, lambda k: stays(k, ["start", "end"]))
slow("relations.order", "about 3%", {32: FAIL, 26: None}, lambda k: feed(delivered, late(k, -0.02)))
case("relations.interval", "ten times", {115: WARN, 107: None}, late_return)
slow("relations.interval", "about 3%", {32: WARN, 26: None}, lambda k: feed(delivered, late(k, 5)))
slow(
    "relations.interval",
    "half the range's width",
    {3.2: WARN, 2.8: None},
    lambda hours: feed(delivered, late(100, hours)),
)
case("relations.mapping", "three to one", {3: WARN, 2: None}, lambda n: outvoted(1, n))
case("relations.mapping", "five rows", {4: WARN, 5: None}, lambda k: outvoted(k, 200))
slow("relations.mapping", "three cities or more", {3: FAIL, 2: WARN}, lambda k: feed(cities, moved(k)))
slow("relations.mapping", "about 3%", {32: WARN, 26: None}, lambda k: feed(cities, moved(1, 6 * k)))
case(
    "relations.weekday",
    "English weekdays",
    {"Friday": WARN, "Monday": None},
    lambda x: alone({"date": days(70), "weekday": spoilt(days(70).day_name(), x)}),
)

# keys, and what the user states


def fewer_keys(n_keys, make=totals):
    return feed(make, lambda table: table[n_keys:], "--rows", "1")


def grown(factor, n_keys=N, make=totals):
    return feed(make, put("sales", n_keys, (make(9).sales * factor).round()))


def orphans(n_now, n_usual=0):
    def make(day, n_orphans=n_usual):
        known = cycle(projects.customers().customer_id)
        return plain(day).assign(customer_id=spoilt(known, *[f"C9{k:03}" for k in range(n_orphans)]))

    projects.start(projects.ORDERS, projects.REFERENCE, projects.CUSTOMERS, make=make)
    projects.write_orders(make(10, n_now), make=make)
    return projects.night(11, "orders", code=(0, 1))[0]["findings"]


case("keys.lost", "about 4%", {4: FAIL, 3: None}, fewer_keys)
slow("keys.lost", "at least two", {2: FAIL, 1: None}, lambda k: fewer_keys(k, lambda day: totals(day, 20)))
case("keys.fell", "about 15%", {16: FAIL, 14: None}, lambda k: grown(0.99, k))
case("keys.jump", "ten percentage points", {1.13: FAIL, 1.11: None}, grown)
slow(
    "keys.jump",
    "about 2.5 times",
    {1.28: FAIL, 1.25: None},
    lambda k: grown(k, make=lambda day: totals(day, growth=0.1)),
)
case("keys.leap", "five times", {10: WARN, 7.2: WARN, 6.4: None}, lambda k: grown(k, 1))
case("keys.leap", "twenty times", {30: FAIL, 27: WARN}, lambda k: grown(k, 1))
case("keys.moved", "at least five", {5: WARN, 4: None}, lambda k: grown(1.5, k))
slow("keys.moved", "50 keys", {50: WARN, 49: None}, lambda n: grown(1.5, 10, lambda day: totals(day, n)))
case(
    "keys.changed",
    "about 5%",
    {5: FAIL, 4: None},
    lambda k: feed(totals, put("region", k, lambda table: np.roll(table.region, -1))),
)
case(
    "expect.condition",
    "One row fails",
    {-5: FAIL, None: None},
    lambda x: alone(put("amount", 1, x)(small(0)), "--expect", "amount >= 0"),
)
case(
    "expect.unique",
    "One repeat fails",
    {"AB-1": FAIL, None: None},
    lambda x: alone(with_column([x, x, "AB-2"], "sku"), "--unique", "sku"),
)
slow("references.orphans", "one fails", {1: FAIL, 0: None}, orphans)
slow("references.orphans", "from 15% to about 23%", {235: FAIL, 220: None}, lambda k: orphans(k, 150))


def without_numbers(message):
    return re.sub(r"\d+([.,]\d+)*", "#", message)


def said_by(rule, findings, value, folder):
    """Return the rule's findings. Each table is checked in a folder of its own."""
    Path(folder).mkdir()
    with contextlib.chdir(folder):
        return [each for each in findings(value) if each["rule"] == rule]


@pytest.mark.parametrize(
    "each",
    [pytest.param(each, marks=[pytest.mark.slow] * each.is_slow) for each in CASES],
    ids=lambda each: f"{each.rule}: {each.phrase}",
)
def test_a_rule_does_what_its_text_says(each):
    assert each.phrase in limits_of(each.rule)
    said = [said_by(each.rule, each.findings, value, str(k)) for k, value in enumerate(each.levels)]
    assert [found[0]["level"] if found else None for found in said] == list(each.levels.values())

    if each is next(other for other in CASES if other.rule == each.rule):
        example = parts_of(each.rule)[1].removeprefix("Example: ").removesuffix(".")
        assert without_numbers(said[0][0]["message"]).startswith(without_numbers(example))


@pytest.mark.parametrize(
    ("phrase", "make", "levels"),
    [
        ("from none to about 4%", plain, {40: FAIL, 39: WARN}),
        ("warn if past batches had none", plain, {1: WARN}),
        ("at least four or five rows", lambda day: orders_of(day, 25), {4: FAIL, 3: WARN}),
    ],
)
def test_wrong_cells_in_a_feed_are_judged_as_the_introduction_says(phrase, make, levels):
    assert phrase in " ".join(manual_page().split())
    for n_rows, level in levels.items():
        found = feed(make, times("amount", -1, n_rows))
        assert [each["level"] for each in found if each["rule"] == "values.sign"] == [level]


def test_a_new_column_is_required_after_two_batches():
    assert "two batches" in limits_of("schema.new")
    assert [len(said_by("schema.lost", lost_after, n, str(n))) for n in (1, 2)] == [0, 1]


def test_many_blanks_are_counted_but_not_listed():
    assert "over 5% are blank" in limits_of("blanks.more")
    assert ["blanks.more" in listed(blank(k)(small(0))) for k in (5, 6)] == [True, False]


@pytest.mark.parametrize(
    ("rule", "phrase", "constant"),
    [
        ("categories.stranger", "up to {} usual values", rules.categories_stranger._MOST_USUAL),
        ("drift.column", "at least {}", BY_NAME["drift.column"].watch.margin),
        ("format.repeated", "over {:.0%}", rules.format_repeated._VARIED),
        ("freshness.dates", "under {} events", rules.freshness_dates._FEW_ROWS),
        ("keys.lost", "below {:.0%}", rules.keys_lost._MOST),
        ("keys.moved", "by {:.0%}", rules.keys_moved._LEAST_CHANGE),
        ("relations.order", "up to {:.0%}", rules.relations_order._MOST_ALONE),
        ("relations.order", "in {} past rows", rules.relations_order._LEAST_FOR_LAW[Kind.DATE]),
        ("relations.order", "need {:,} rows", rules.relations_order._LEAST_FOR_LAW[Kind.NUMBER]),
        ("volume.high", "plus {} rows", rules.volume_high.SNAPSHOT_ROWS),
        ("rows.odd", "at least {}", rules.rows_odd._LEAST_ROWS),
    ],
)
def test_a_number_in_a_text_is_the_rules_constant(rule, phrase, constant):
    assert phrase.format(constant) in limits_of(rule)


def test_the_terminal_shows_each_part_under_its_label():
    assert re.findall(r"^(.*):\n  \S", run("rules", "blanks.more").out, re.MULTILINE) == [
        "Example",
        "In a feed",
        "In a file",
    ]


def test_the_page_keeps_a_message_with_backticks_whole():
    assert "  - Example: `` `amount >= 0` does not hold" in manual_page()


def test_every_rule_has_a_case():
    assert {each.rule for each in CASES} == set(BY_NAME)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_a_text_has_a_sentence_an_example_and_limits_for_where_the_rule_runs(rule):
    sentence, example, *limits = parts_of(rule.name)
    assert sentence.endswith(".") and ". " not in sentence
    assert example.startswith("Example: ")
    assert all(part.endswith(".") for part in limits)

    labels = [part.partition(": ")[0] for part in limits]
    if rule not in CELL_RULES:
        assert labels == ["In a feed"]
    elif rule.judges or rule.suspects_in_feeds:
        assert labels in (["In a feed", "In a file"], ["In a feed or a file"])
    else:
        assert labels == ["In a file"]
