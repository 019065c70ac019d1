"""A small shop as a project, and a server that takes its messages."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
from checking import FIRST_DAY, orders_of
from helpers import run

N_FITTED = 10
ORDERS = """
[tables.orders]
source = "orders.csv"
time = "time"
every = "day"
"""
CUSTOMERS = """
[tables.customers]
source = "customers.csv"
"""
REFERENCE = 'references = { customer_id = "customers.customer_id" }\n'
FILES = """
[tables.sales]
source = "in/sales-*.csv"
"""


def day(k):
    return str((FIRST_DAY + pd.Timedelta(days=k)).date())


def customers(n=200):
    def column(seed, draw):
        return draw(np.random.default_rng(seed))[:n]

    return pd.DataFrame(
        {
            "customer_id": [f"C{k:04}" for k in range(n)],
            "town": column(1, lambda rng: rng.choice(["Ely", "Bath", "York", "Hull"], 5000)),
            "credit": column(2, lambda rng: rng.lognormal(6, 0.4, 5000).round(2)),
        }
    )


def orders(k, n_orphans=0):
    """The first rows are the orphans."""
    table = orders_of(k, 80)
    known = [f"C{each:04}" for each in np.random.default_rng(k).integers(0, 200, len(table))]
    return table.assign(customer_id=[f"C9{each:03}" for each in range(n_orphans)] + known[n_orphans:])


def in_cents(table):
    return table.assign(amount=(100 * table.amount).round())


def write_orders(*later, make=orders):
    """Write the days that are fitted, and these after them."""
    pd.concat([*map(make, range(N_FITTED)), *later]).to_csv("orders.csv", index=False)


def write_file(k, table=None):
    Path("in").mkdir(exist_ok=True)
    (orders(k) if table is None else table).to_csv(f"in/sales-{day(k)}.csv", index=False)


def configure(*sections):
    Path("sdcli.toml").write_text("".join(sections))


def start(*sections, make=orders):
    """Write the project's tables, and run it for the first time."""
    configure(*sections)
    customers().to_csv("customers.csv", index=False)
    write_orders(make=make)
    for k in range(N_FITTED if FILES in sections else 0):
        write_file(k)
    return run("run", "--now", day(N_FITTED))


def night(k, *options, code=0):
    """Return the JSON of a run on the morning of day k."""
    result = run("run", "--now", day(k), "--json", *options, code=code)
    return list(map(json.loads, result.out.splitlines()))


def failures(results):
    every = [(result["batch"], each) for result in results for each in result["findings"]]
    return [(batch, each["rule"]) for batch, each in every if each["level"] == "fail"]


class Inbox:
    """status : what it answers with"""

    def __init__(self):
        self.messages, self.status, self.port = [], 200, 0

    @property
    def address(self):
        return f"json://reader:hunter2@127.0.0.1:{self.port}/token-abc123"

    def take(self):
        taken, self.messages = self.messages, []
        return taken


@contextmanager
def serving():
    inbox = Inbox()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if inbox.status == 200:
                inbox.messages.append(body)
            self.send_response(inbox.status)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        inbox.port = server.server_port
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield inbox
        finally:
            server.shutdown()
