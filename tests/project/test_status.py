"""The status page and the metrics."""

import json
import re
from html import unescape
from pathlib import Path

import pandas as pd
from browser import measured, needs_chromium
from helpers import run
from projects import (
    CUSTOMERS,
    FILES,
    ORDERS,
    REFERENCE,
    configure,
    day,
    in_cents,
    night,
    orders,
    start,
    write_orders,
)
from prometheus_client.parser import text_string_to_metric_families

HOSTILE = '<img src=x onerror=alert(1)>"\\\n'


def squares(table):
    """Return the verdict in each square of a table's line."""
    lines = Path("s.html").read_text().split('<div class="line table">')[1:]
    (line,) = [each for each in lines if f">{table}<" in each.partition("</div>")[0]]
    return re.findall(r'class="square (\w*)" role', line)


def metrics():
    families = text_string_to_metric_families(Path("m.prom").read_text())
    return {(each.name, each.labels["table"]): each.value for family in families for each in family.samples}


def test_the_page_has_each_period_and_the_commands_that_close_its_findings():
    start(ORDERS, REFERENCE, CUSTOMERS)
    write_orders(orders(10), in_cents(orders(11)), orders(12), orders(13, n_orphans=1))
    night(17, "orders", "--report", "s.html", code=1)
    assert squares("orders") == [""] * 11 + ["fitted"] * 10 + [
        "pass",
        "fail",
        "pass",
        "fail",
        "fail",
        "fail",
        "fail",
    ]
    assert squares("customers") == [""] * 21 + ["pass"] + [""] * 6
    page = Path("s.html").read_text()
    assert "Of 2 tables, 1 failed and 1 had no open finding." in page

    commands = re.findall(r"<pre>sdcli (accept.*?)</pre>", page)
    assert len(commands) == 3
    for command in commands:
        run(*unescape(command).split())
    night(17, "--report", "s.html")
    assert squares("orders")[-8:-1] == ["pass", "accepted", "pass", *["accepted"] * 4]
    assert "No table has an open finding." in Path("s.html").read_text()


def test_metrics_give_status_rows_and_the_newest_time():
    start(ORDERS, FILES, CUSTOMERS, f'[tables.{json.dumps(HOSTILE)}]\nsource = "customers.csv"\n')
    write_orders(in_cents(orders(10))[:70])
    Path("customers.csv").unlink()
    night(11, "--prometheus", "m.prom", code=2)
    found = metrics()
    assert [found["sdcli_table_status", name] for name in ("orders", "sales", HOSTILE)] == [2, 0, 3]
    assert [found["sdcli_table_rows", name] for name in ("orders", "sales", "customers")] == [70, 80, 200]
    newest = {
        "orders": orders(10).time[69],
        "sales": orders(9).time.max(),
        "customers": pd.Timestamp(day(10)),
    }
    for name, time in newest.items():
        assert found["sdcli_table_newest_data_timestamp_seconds", name] == time.to_pydatetime().timestamp()


def test_the_newest_time_is_an_instant_whatever_the_zone():
    def zoned(k):
        return orders(k).assign(time=orders(k).time.dt.tz_localize("Asia/Tokyo"))

    start(ORDERS, make=zoned)
    write_orders(zoned(10), make=zoned)
    night(11, "--prometheus", "m.prom")
    assert (
        metrics()["sdcli_table_newest_data_timestamp_seconds", "orders"] == zoned(10).time.max().timestamp()
    )


@needs_chromium
def test_fifty_tables_fit_a_phone_with_the_worst_first_and_text_stays_text():
    start(ORDERS, REFERENCE, CUSTOMERS)
    table = orders(10)
    write_orders(table.assign(customer_id=[HOSTILE, *table.customer_id[1:]]), *map(orders, range(11, 30)))
    night(30, code=1)
    names = [HOSTILE, "a_very_long_name" * 8, *(f"table_{k}" for k in range(46))]
    configure(
        CUSTOMERS,
        *(f'[tables.{json.dumps(name)}]\nsource = "gone.csv"\n' for name in names),
        ORDERS,
        REFERENCE,
    )
    for name in names[2:]:
        Path(f".sdcli/{name}.json").write_bytes(Path(".sdcli/customers.json").read_bytes())
    night(30, "orders", HOSTILE, "--report", "s.html", code=2)

    expression = """{
        overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
        images: page.images.length,
        names: [...page.querySelectorAll(".name > :last-child")].map(each => each.textContent),
        narrowest: Math.min(...[...page.querySelectorAll(".strip .square")].map(each => each.offsetWidth)),
        ends: [...page.querySelectorAll(".strip > :last-child")].map(each => each.offsetLeft),
        colours: ["pass", "fail"].map(each => page.querySelector(".strip ." + each))
            .map(each => getComputedStyle(each).backgroundColor),
        text: page.body.innerText,
    }"""
    for width in (360, 1200):
        seen = measured("s.html", expression, width)
        assert (seen["overflow"], seen["images"], len(seen["names"]), len(set(seen["ends"]))) == (0, 0, 50, 1)
        assert seen["names"][:2] == [HOSTILE.replace("\n", "\\n"), "orders"]
        assert seen["narrowest"] >= 9
        assert len(set(seen["colours"])) == 2
        assert "in 1 of 80 rows ('<img src=x" in seen["text"]
