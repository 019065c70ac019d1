"""Messages through Apprise, to a server on loopback."""

import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import refusal, run
from projects import (
    CUSTOMERS,
    ORDERS,
    REFERENCE,
    configure,
    customers,
    day,
    in_cents,
    night,
    orders,
    serving,
    start,
    write_orders,
)

NOTIFY = 'notify = ["${HOOK}"]'


@pytest.fixture
def inbox():
    with serving() as inbox, pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOOK", inbox.address)
        patch.setenv("no_proxy", "127.0.0.1")
        yield inbox


def titles(inbox):
    return [each["title"] for each in inbox.take()]


def test_an_alarm_and_its_end_are_each_told_once(inbox):
    start(NOTIFY, ORDERS, CUSTOMERS)
    write_orders(orders(10), in_cents(orders(11)), orders(12))
    night(11)
    assert inbox.take() == []

    customers(90).to_csv("customers.csv", index=False)
    night(12, code=1)
    (message,) = inbox.take()
    assert (message["title"], message["type"]) == ("sdcli: orders, customers failed", "failure")
    assert f"FAIL orders {day(11)}\nvalues.unit: amount is about" in message["message"]
    assert f"run: sdcli accept orders --period {day(11)}" in message["message"]
    for k in (12, 13):
        night(k, code=1)
    assert inbox.take() == []

    customers().to_csv("customers.csv", index=False)
    night(13, code=1)
    assert titles(inbox) == ["sdcli: customers recovered"]
    run("accept", "orders")
    night(13)
    assert titles(inbox) == ["sdcli: orders recovered"]
    night(13)
    assert inbox.take() == []


def test_a_table_has_recovered_only_once_no_failure_is_open(inbox):
    start(NOTIFY, ORDERS)
    write_orders(in_cents(orders(10)), in_cents(orders(11)))
    night(12, code=1)
    write_orders(orders(10), in_cents(orders(11)))
    night(12, code=1)
    said = [(each["title"], each["type"]) for each in inbox.take()]
    assert said == [("sdcli: orders failed", "failure"), ("sdcli: orders recovered only in part", "warning")]


def test_a_failure_that_forget_opens_again_is_told_again(inbox):
    start(NOTIFY, CUSTOMERS)
    customers(90).to_csv("customers.csv", index=False)
    for k in (11, 12):
        night(k, code=1)
    run("accept", "customers", "--now", day(12))
    night(12)
    run("forget", "customers")
    night(12, code=1)
    assert [title.split()[-1] for title in titles(inbox)] == ["failed", "recovered", "failed"]


def test_the_same_error_of_many_tables_is_said_once(inbox):
    configure(NOTIFY, *(f'\n[tables.{name}]\nsource = "gone.csv"' for name in "abcd"))
    night(1, code=2)
    (message,) = inbox.take()
    assert message["title"] == "sdcli: 4 tables could not be checked"
    assert message["message"].splitlines()[0] == "ERROR a, b, c, d"
    assert message["message"].count("no such file") == 1


def test_a_silence_is_one_alarm_however_long_it_lasts(inbox):
    start(NOTIFY, ORDERS)
    for k in (11, 12, 13):
        night(k, code=1)
    assert titles(inbox) == ["sdcli: orders failed"]
    write_orders(*map(orders, (10, 11, 12)))
    night(13)
    assert titles(inbox) == ["sdcli: orders recovered"]


def test_a_warning_that_stays_is_told_once(inbox):
    start(NOTIFY, ORDERS)
    write_orders(*(orders(k).assign(weight=orders(k).weight + 3) for k in (10, 11)))
    assert [night(k)[0]["status"] for k in (11, 12)] == ["warn", "warn"]
    assert titles(inbox) == ["sdcli: orders warned"]


def test_a_table_that_cannot_be_read_is_told_once(inbox):
    start(NOTIFY, CUSTOMERS)
    Path("customers.csv").rename("away.csv")
    for k in (11, 12):
        night(k, code=2)
    Path("away.csv").rename("customers.csv")
    night(13)
    assert titles(inbox) == ["sdcli: customers could not be checked", "sdcli: customers recovered"]


def test_a_message_that_was_not_taken_goes_to_that_address_alone_in_the_next_run(inbox):
    with serving() as other:
        start(f'notify = ["${{HOOK}}", "{other.address}"]', ORDERS)
        write_orders(in_cents(orders(10)))
        inbox.status = 500
        result = run(
            "run", "--quiet", "--now", day(11), "--report", "s.html", "--prometheus", "m.prom", code=1
        )
        assert "Address 1 of notify cannot be used" in result.err
        written = [path.read_bytes() for path in (*Path(".sdcli").iterdir(), Path("s.html"), Path("m.prom"))]
        for secret in (b"hunter2", b"abc123"):
            assert not any(secret in each for each in (*written, result.err.encode(), result.out.encode()))
        assert len(other.take()) == 1

        inbox.status = 200
        for _ in range(2):
            night(11, code=1)
        assert (titles(inbox), other.take()) == (["sdcli: orders failed"], [])


def test_a_cell_calls_nobody_and_breaks_no_line(inbox):
    start(NOTIFY, ORDERS, REFERENCE, CUSTOMERS)
    table = orders(10)
    write_orders(table.assign(customer_id=["@everyone\nOK <b>", *table.customer_id[1:]]))
    night(11, code=1)
    assert "'@\u200beveryone\\nOK <b>'" in inbox.take()[0]["message"]


def test_many_failures_are_one_message_of_bounded_length(inbox):
    start(NOTIFY, ORDERS)
    write_orders(*(orders(k).assign(weight=np.nan) for k in range(10, 35)))
    night(35, code=1)
    (message,) = inbox.take()
    assert message["message"].count("FAIL orders") == 20
    assert message["message"].endswith("And 5 more.")


def test_a_test_message_shows_whether_an_address_works(inbox):
    configure(NOTIFY, ORDERS)
    run("run", "--test-notify")
    assert titles(inbox) == ["sdcli: a test"]
    configure('notify = ["nothing://hunter2", "${NOT_SET_ANYWHERE}"]', ORDERS)
    result = refusal("run", "--test-notify")
    result.says("Address 1", "does not know", "Address 2", "NOT_SET_ANYWHERE is not set")
    assert "hunter2" not in result.err


def test_a_calm_night_does_not_import_apprise(inbox, monkeypatch):
    start(NOTIFY, ORDERS)
    monkeypatch.delitem(sys.modules, "apprise", raising=False)
    write_orders(orders(10))
    night(11)
    assert "apprise" not in sys.modules
