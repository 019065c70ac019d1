"""What sdcli.toml may say."""

from pathlib import Path

import pytest
import typer
from helpers import APP, refusal, run
from projects import CUSTOMERS, configure, customers, night

from sdcli.cli.project_file import read_project


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CUSTOMERS + "expects = []", ["table 'customers'", "no key 'expects'", "nearest is 'expect'"]),
        (CUSTOMERS + "timeformat = ''", ["nearest is 'time-format'"]),
        ("notfy = []" + CUSTOMERS, ["no key 'notfy'", "nearest is 'notify'"]),
        (CUSTOMERS + "notify = []", ["notify belongs at the top"]),
        (CUSTOMERS + "json = true", ["json is no key of a table"]),
        (CUSTOMERS + "every = 'daily'", ["every must be one of hour, day, week, month"]),
        (CUSTOMERS + "every = 'day'", ["every needs time"]),
        (CUSTOMERS + "seed = 'one'", ["seed must be a whole number"]),
        (CUSTOMERS + "expect = [true]", ["expect must be text"]),
        (CUSTOMERS + "references = ['a']", ["references must be like"]),
        (CUSTOMERS + "references = { a = 'customer.id' }", ["'customer'", "nearest is 'customers'"]),
        (CUSTOMERS + "references = { a = 'customers' }", ['must be like "customers.customer_id"']),
        (CUSTOMERS + CUSTOMERS.replace("tables.c", "tables.C"), ["differ only in case"]),
        ("[tables.a]\ntime = 't'", ["no source"]),
        ("[tables]\na = 'a.csv'", ["a section of its own"]),
        ("", ["no table"]),
        ("[tables.a", ["not valid TOML"]),
        ("state = 'gs://b/k'" + CUSTOMERS, ["state must be"]),
    ],
)
def test_a_wrong_file_is_refused_before_any_work(text, words):
    configure(text)
    refusal("run").says("sdcli.toml", *words)
    assert not Path(".sdcli").exists()


def test_a_missing_file_or_table_is_named():
    refusal("run").says("sdcli.toml: no such file", "sdcli init")
    refusal("accept", "today.csv").says("Pass --model")
    configure(CUSTOMERS)
    refusal("run", "custmers").says("no table 'custmers'", "nearest is 'customers'")
    refusal("accept", "customers").says("no model yet")


def test_every_long_option_of_fit_and_check_is_a_key_or_the_runs_own():
    commands = typer.main.get_command(APP).commands
    options = [each.opts + each.secondary_opts for name in ("fit", "check") for each in commands[name].params]
    for option in {name for names in options for name in names if name.startswith("--")}:
        configure(CUSTOMERS, f"{option[2:]} = 1979-05-27")
        assert "The nearest" not in refusal("run").err, option


def test_keys_reach_the_settings(monkeypatch):
    monkeypatch.setenv("LEAST", "7")
    configure(
        CUSTOMERS,
        "skip_rows = 2\nno-header = true\ndelimiter = 'tab'\nrows = 100\n",
        "exclude = 'a,b'\nmax-reference = 500\n",
        "unique = ['a,b', ['c,d', 'e']]\nexpect = ['a > ${LEAST}', \"b <> '$${LEAST}'\"]",
    )
    table = read_project(None).tables["customers"]
    reading = table.source.reading
    assert (reading.skip_rows, reading.header, reading.delimiter) == (2, False, "\t")
    assert (table.fit.columns.exclude, table.fit.method.max_reference) == (("a", "b"), 500)
    assert table.fit.method.preset == "auto"
    assert table.check.unique == (("a", "b"), ("c,d", "e"))
    assert table.check.expect == ("a > 7", "b <> '${LEAST}'")
    assert table.check.rows == (100, float("inf"))


def test_a_tables_name_is_never_a_path():
    configure('[tables."../a/b"]\nsource = "customers.csv"')
    customers().to_csv("customers.csv", index=False)
    assert night(1)[0]["table"] == "../a/b"
    assert sorted(each.name for each in Path().iterdir()) == [".sdcli", "customers.csv", "sdcli.toml"]


@pytest.mark.parametrize("source", ["mysql://me:hunter2@127.0.0.1/shop", "password=hunter2 host=127.0.0.1"])
def test_an_address_of_another_kind_is_not_cited(source):
    configure(f'[tables.a]\nsource = "{source}"')
    result = run("run", code=2)
    assert "must be a path, or an address" in result.err
    assert "hunter2" not in result.err + Path(".sdcli/a.json").read_text()


def test_an_output_replaces_no_source():
    configure(CUSTOMERS)
    customers().to_csv("customers.csv", index=False)
    refusal("run", "--cells", "customers.csv").says("already an input")
