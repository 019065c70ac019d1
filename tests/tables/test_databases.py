"""PostgreSQL, SQLite and DuckDB as inputs."""

import gzip
import json
import socket
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

import databases
import pandas as pd
import pytest
from checking import fit, orders_of
from helpers import refusal, run, run_process

from sdcli.tables.databases import postgres as driver
from sdcli.text import public_path

ODD_NAME = 'a "b"; DROP TABLE kept; --'


def results(*arguments, code=0):
    return [json.loads(line) for line in run("check", *arguments, "--json", code=code).out.splitlines()]


def rows_of(database, *options):
    """Return the rows as they are passed through, without their scores."""
    lines = run("depth", database.path, "--columns", "x", "--format", "jsonl", *options).out.splitlines()
    return [{key: value for key, value in json.loads(line).items() if key != "depth"} for line in lines]


def test_every_command_gives_what_it_gives_for_a_file(database, cloud):
    database.add("cloud", cloud)
    for command in ("score", "depth"):
        ours = run(command, database.path, "--table", "cloud", "--format", "csv").table()
        pd.testing.assert_frame_equal(ours, run(command, "cloud.csv", "--format", "csv").table())
    against = run("score", "cloud.csv", "--reference", database.path, "--format", "csv").out
    assert against == run("score", "cloud.csv", "--reference", "cloud.csv", "--format", "csv").out

    run("fit", database.path, "-o", "m.sdm")
    assert run("score", "cloud.csv", "--model", "m.sdm", "--format", "csv").out == against
    assert json.loads(run("htest", "cloud.csv", database.path, "--json").out)["p_value"] > 0.5


def test_findings_are_those_of_the_same_rows_in_a_file(database):
    table = orders_of(0, 400)
    table.loc[7, "amount"] = -9999
    table.loc[9, "order_id"] = table.order_id[3]
    table.to_csv("orders.csv", index=False)
    database.add("orders", table)
    (ours,), (theirs,) = results(database.path), results("orders.csv")
    assert ours["batch"] == f"{database.name}:orders"
    assert ours["findings"][0]["examples"][0]["address"] == f"order_id={table.order_id[7]}"
    said = [[(each["rule"], each["examples"][0]["row"]) for each in it["findings"]] for it in (ours, theirs)]
    assert said[0] == said[1] == [("values.filler", 8), ("duplicates.id", 10)]


def test_a_query_may_be_pasted_as_it_is(database, cloud):
    database.add("cloud", cloud)
    query = "SELECT a AS x, b, b FROM cloud WHERE c > 0 ORDER BY a DESC -- the largest first\n; "
    assert [row["x"] for row in rows_of(database, "--query", query)] == sorted(cloud.a[cloud.c > 0])[::-1]


def test_htest_takes_a_query_for_each_side(database, cloud):
    database.add("cloud", cloud)
    queries = [word for sign in "<>" for word in ("--query", f"SELECT * FROM cloud WHERE c {sign} -5")]
    assert "c" in run("htest", database.path, database.path, *queries, code=1).out
    refusal("check", database.path, *queries).says("Only htest takes two")


def test_every_pass_sees_the_same_rows(database):
    database.add("t", pd.DataFrame({"k": range(300)}))
    query = "SELECT k, CASE WHEN k = 5 THEN -9999 ELSE 100 + k % 7 END AS x FROM t ORDER BY random()"
    run("check", database.path, "--query", query, "--cells", "cells.csv")
    assert pd.read_csv("cells.csv").value.tolist() == [-9999]


def test_names_never_become_sql(database, cloud):
    database.add("kept", cloud)
    table, column = databases.name(ODD_NAME), databases.name(ODD_NAME + "?")
    database.execute(f"CREATE TABLE {table} AS SELECT a AS x, b AS {column} FROM kept")
    assert rows_of(database, "--table", ODD_NAME)[0] == {"x": cloud.a[0], ODD_NAME + "?": cloud.b[0]}
    refusal("check", database.path, "--table", "kept; DROP TABLE kept").says("has no table or view", "'kept'")
    assert results(database.path, "--table", "KEPT")[0]["rows"] == 60


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM cloud",
        "DELETE FROM cloud RETURNING *",
        "SELECT 1; DELETE FROM cloud",
        "SELECT 1) AS z; DELETE FROM cloud; SELECT * FROM (SELECT 1",
    ],
)
def test_a_database_is_only_read(database, cloud, query):
    database.add("cloud", cloud)
    refusal("check", database.path, "--query", query).says(":query cannot be read")
    assert results(database.path)[0]["rows"] == 60


def test_a_function_cannot_write_either(postgres):
    postgres.execute("CREATE SEQUENCE s")
    refusal("check", postgres.path, "--query", "SELECT nextval('s')").says("read-only transaction")


@pytest.mark.parametrize("make", [databases.Sqlite, databases.Duck])
def test_no_output_replaces_a_database(make, cloud):
    database = make()
    database.add("cloud", cloud)
    before = Path(database.path).read_bytes()
    refusal("score", database.path, "-o", database.path, "--format", "csv").says("never writes to it")
    refusal("score", database.path, "-o", "out/").says("one output")
    refusal("fit", database.path, "cloud.csv", "-o", "m.sdm").says("Name it alone")
    run("check", database.path)
    assert Path(database.path).read_bytes() == before

    Path("packed.gz").write_bytes(gzip.compress(before))
    refusal("check", "packed.gz").says("only as a plain file")
    Path("cut").write_bytes(before[:1000])
    refusal("check", "cut").says("cut cannot be read")


def test_a_query_is_not_dropped_for_a_file(cloud):
    refusal("check", "cloud.csv", "--query", "SELECT 1").says("--query reads from a database")
    refusal("score", "cloud.csv", "--table", "t").says("--table reads from a database")


def test_check_alone_takes_every_table_and_others_ask_which(database, cloud):
    database.add("cloud", cloud)
    database.add("orders", orders_of(0))
    database.execute("CREATE TABLE unused (a INTEGER)", "CREATE VIEW recent AS SELECT * FROM orders")
    found = results(database.path, "--exclude", "b")
    said = [(each["batch"].partition(":")[2], each["rows"], each["status"]) for each in found]
    assert said == [("cloud", 60, "pass"), ("orders", 150, "pass"), ("unused", 0, "warn")]
    assert results(database.path, "--table", "unused", code=1)[0]["status"] == "fail"
    assert results(database.path, "--table", "recent")[0]["rows"] == 150
    refusal("check", database.path, "--exclude", "z").says("The database has no column 'z'")
    refusal("score", database.path).says("3 tables", "'orders'", "--table")


def test_a_forbidden_table_stops_no_other(postgres, cloud):
    postgres.add("closed", cloud)
    postgres.execute("CREATE SCHEMA sales", "CREATE TABLE sales.open AS SELECT * FROM closed")
    password, user = "p@ss/w d'?#", f"reader_{postgres.name}"
    postgres.execute(
        f"CREATE USER {user} PASSWORD $${password}$$",
        f"GRANT USAGE ON SCHEMA sales TO {user}",
        f"GRANT SELECT ON sales.open TO {user}",
    )
    address = f"postgresql://{user}:{quote(password, safe='')}@{postgres.path.partition('@')[2]}"
    done = run("check", address, code=2)
    assert f"{postgres.name}:sales.open: 60 rows" in done.out
    done.says(":closed cannot be read: permission denied")


def test_postgres_types_arrive_as_what_they_are(postgres):
    uuid = "aac180c4-722a-4256-82f7-769ddcf5e1b8"
    cells = {
        "12345678901234567890.125::numeric": 12345678901234567890.125,
        "'NaN'::numeric": "NaN",
        "'-Infinity'::numeric": "-Infinity",
        "2.5::price": 2.5,
        "12.5::numeric::money": 12.5,
        f"'{uuid}'::uuid": uuid,
        """'{"a":\n [1, null]}'::json""": {"a": [1, None]},
        "'null'::jsonb": None,
        "'sad'::mood": "sad",
        "'{{1,2},{3,4}}'::int[]": [[1, 2], [3, 4]],
        "'{infinity}'::timestamptz[]": ["infinity"],
        "ROW(1, 'a')::pair": {"n": 1, "s": "a"},
        "ROW(1, 'a')": {"f1": 1, "f2": "a"},
        "'2025-07-01 12:00+00'::timestamptz": "2025-07-01 08:00:00.000000-0400",
        "'infinity'::timestamptz": "infinity",
        "'-infinity'::timestamp": "-infinity",
        "'infinity'::date": "infinity",
        "'2025-07-01'::date": "2025-07-01",
        "'1 mon 2 days'::interval": "1 mon 2 days",
        "'12:00+02'::timetz": "12:00:00+02",
        "'10.1.2.0/24'::cidr": "10.1.2.0/24",
        "'[1,3)'::int4range": "[1,3)",
        "'ab'::char(4)": "ab",
        "'\\xff00'::bytea": "ff00",
        "'(1,2)'::point": "(1,2)",
        "'<a/>'::xml": "<a/>",
        "NULL": None,
        "true": True,
    }
    postgres.execute(
        "CREATE TYPE mood AS ENUM ('sad')",
        "CREATE DOMAIN price AS numeric(6, 2)",
        "CREATE TYPE pair AS (n int, s text)",
        f"ALTER DATABASE {postgres.name} SET timezone = 'America/New_York'",
    )
    columns = ", ".join(f"{sql} AS v{k}" for k, sql in enumerate(cells))
    query = f"SELECT x, {columns} FROM generate_series(1, 5) AS x"
    assert list(rows_of(postgres, "--query", query)[0].values()) == [1, *cells.values()]
    assert "12345678901234567890.125" in run("score", postgres.path, "--query", query, "--columns", "x").out
    assert results(postgres.path, "--query", query)[0]["rows"] == 5


def test_duckdb_types_arrive_as_what_they_are():
    cells = {
        "1.50::DECIMAL(6, 2)": 1.5,
        "'sad'::ENUM ('sad', 'ok')": "sad",
        """'{"a":\n 1}'::JSON""": {"a": 1},
        "[1, 2]": [1, 2],
        "{'n': 1}": {"n": 1},
        "'infinity'::TIMESTAMP": "infinity",
        "'-infinity'::DATE": "-infinity",
        "'101'::BIT": "101",
        "'12:00:00+02'::TIMETZ": "12:00:00+02",
        "'aac180c4-722a-4256-82f7-769ddcf5e1b8'::UUID": "aac180c4-722a-4256-82f7-769ddcf5e1b8",
    }
    database = databases.Duck()
    columns = ", ".join(f"{sql} AS v{k}" for k, sql in enumerate(cells))
    database.execute(f"CREATE TABLE t AS SELECT range AS x, {columns} FROM range(5)")
    assert list(rows_of(database)[0].values()) == [0, *cells.values()]
    assert results(database.path)[0]["rows"] == 5


def test_a_column_of_sqlite_may_mix_types():
    database = databases.Sqlite()
    values = "(1, 0.1), (2, '007'), (3, x'ff'), (4, NULL), (5, 9007199254740993), (6, 'a\"b'), (7, 9e999)"
    database.execute("CREATE TABLE t (x, v)", f"INSERT INTO t VALUES {values}")
    assert [row["v"] for row in rows_of(database)] == [0.1, "007", "ff", None, 2**53 + 1, 'a"b', "inf"]


def test_the_fields_of_json_are_checked(postgres):
    fee = "CASE WHEN k = 9 THEN -9999 ELSE 10 + k % 7 END"
    query = f"SELECT k, jsonb_build_object('fee', {fee}) AS pay FROM generate_series(1, 200) AS k"
    (finding,) = results(postgres.path, "--query", query)[0]["findings"]
    assert finding["columns"] == ["pay.fee"]


@contextmanager
def proxy(address, n_bytes):
    """Yield an address that passes on so many bytes of each answer, and then hangs up."""
    port = urlsplit(address).port

    def copy(source, target, most):
        with suppress(OSError):
            while most > 0 and (data := source.recv(min(most, 65_536))):
                target.sendall(data)
                most -= len(data)
            target.shutdown(socket.SHUT_RDWR)

    def serve():
        with suppress(OSError):
            while client := listener.accept()[0]:
                server = socket.create_connection(("127.0.0.1", port))
                for way in ((client, server, 2**40), (server, client, n_bytes)):
                    threading.Thread(target=copy, args=way, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield address.replace(f":{port}/", f":{listener.getsockname()[1]}/")


@pytest.fixture
def saved():
    fit(map(orders_of, range(6)))
    return Path("m.sdm").read_bytes()


def night(address, *options):
    return refusal("check", address, "--model", "m.sdm", "--update", "--report", "r.html", *options)


def test_each_trouble_is_named_and_leaves_the_model(postgres, saved, monkeypatch):
    postgres.add("orders", orders_of(6, 9000))
    wrong = postgres.path.replace(postgres.password, "wrong")
    night(wrong).says("password authentication failed")
    night(postgres.path + "x").says("does not exist")
    night(postgres.path, "--table", "order").says("no table or view 'order'", "'orders'")
    night(postgres.path, "--query", "SELECT 1 / (9000 - k) FROM generate_series(1, 9000) k").says("by zero")
    with proxy(postgres.path, 300_000) as address:
        night(address).says(":orders cannot be read", "closed the connection")

    monkeypatch.setitem(driver._DEFAULTS, "connect_timeout", "2")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"postgresql://127.0.0.1:{silent.getsockname()[1]}/shop"
        night(address).says(address, "timeout expired")
    night(address).says("Connection refused")
    assert Path("m.sdm").read_bytes() == saved


def test_a_password_is_neither_printed_nor_saved(postgres, saved):
    postgres.add("orders", orders_of(6, 20))
    outputs = ["--report", "r.html", "--junit", "j.xml", "--markdown", "s.md", "--cells", "c.csv"]
    done = run_process("check", postgres.path, "--model", "m.sdm", "--update", *outputs, code=1)
    assert "run, with the address for DATABASE: sdcli accept DATABASE --model m.sdm" in done.out
    run("accept", postgres.path, "--model", "m.sdm")
    for content in [
        done.out + done.err,
        *(Path(each).read_text("latin-1") for each in [*outputs[1::2], "m.sdm"]),
    ]:
        assert postgres.password not in content


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://sdcli:hun%zzter2@{}",
        "postgresql://sdcli:hun ter2@{}",
        "postgresql://sdcli:hun/ter2@{}",
        "postgresql://sdcli:hun@ter2@{}",
        "postgresql://sdcli:hun?ter2@{}",
        "postgresql://{}?user=sdcli&password=hun'ter2",
        "postgresql://{}?user=sdcli&password=hun@ter2",
        "postgresql://{}?user=sdcli&password=hun&ter2",
        "postgresql+psycopg://sdcli:hun ter2@{}",
        "dbname={} password='hun ter2'",
    ],
)
def test_an_awkward_password_is_not_printed(postgres, form):
    address = form.format(postgres.path.partition("@")[2])
    done = refusal("check", address, "--junit", "j.xml")
    for text in (done.err, Path("j.xml").read_text(), public_path(f"--reference={address}")):
        assert "hun" not in text
        assert "ter2" not in text


def test_libpq_variables_are_used(postgres, cloud, monkeypatch):
    postgres.add("cloud", cloud)
    monkeypatch.setenv("PGPASSWORD", postgres.password)
    assert results(postgres.path.replace(f":{postgres.password}", ""))[0]["rows"] == 60


@pytest.mark.parametrize(
    "arguments", [["info", "m.sdm"], ["check", "t.csv", "--threads"], ["bench", "ranks"], []]
)
def test_a_usage_error_does_not_print_a_password(arguments):
    done = run_process(*arguments, "postgresql://sdcli:hunter2@127.0.0.1:1/shop", code=2)
    assert "hunter2" not in done.out + done.err
