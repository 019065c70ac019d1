"""Real databases of the three kinds, filled without the code under test."""

import sqlite3
from contextlib import closing
from itertools import count
from urllib.parse import urlsplit

import duckdb
import pyarrow as pa
from adbc_driver_postgresql import dbapi

_NUMBERS = count()


def name(text):
    return '"' + text.replace('"', '""') + '"'


class Postgres:
    """A new database on the server."""

    def __init__(self, server):
        self.path, database = server, f"shop{next(_NUMBERS)}"
        self.execute(f"CREATE DATABASE {database}")
        self.path = f"{server.rpartition('/')[0]}/{database}"
        self.name, self.password = database, urlsplit(server).password

    def execute(self, *statements):
        with dbapi.connect(self.path, autocommit=True) as connection, connection.cursor() as cursor:
            for sql in statements:
                cursor.executescript(sql)

    def value(self, sql):
        with dbapi.connect(self.path, autocommit=True) as connection, connection.cursor() as cursor:
            cursor.execute(sql)
            return cursor.fetchall()[0][0]

    def add(self, table, frame):
        cells = pa.Table.from_pandas(frame, preserve_index=False)
        with dbapi.connect(self.path, autocommit=True) as connection, connection.cursor() as cursor:
            cursor.adbc_ingest(table, cells, mode="create_append")


class Sqlite:
    path = name = "shop.sqlite"

    def execute(self, *statements):
        with closing(sqlite3.connect(self.path)) as connection:
            connection.executescript(";".join(statements))

    def add(self, table, frame):
        with closing(sqlite3.connect(self.path)) as connection:
            frame.to_sql(table, connection, if_exists="append", index=False)


class Duck:
    path = name = "shop.duckdb"

    def execute(self, *statements):
        with duckdb.connect(self.path) as connection:
            connection.execute(";".join(statements))

    def add(self, table, frame):
        with duckdb.connect(self.path) as connection:
            connection.register("given", pa.Table.from_pandas(frame, preserve_index=False))
            connection.execute(f"CREATE TABLE IF NOT EXISTS {name(table)} AS FROM given LIMIT 0")
            connection.execute(f"INSERT INTO {name(table)} FROM given")
