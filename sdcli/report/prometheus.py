"""A project's tables as metrics, for the textfile collector of Prometheus' node exporter."""

from collections.abc import Mapping

from prometheus_client import CollectorRegistry, Gauge, generate_latest

from sdcli.project.ledger import ERROR, WAITING, Ledger

_STATUS = {"pass": 0, WAITING: 0, "warn": 1, "fail": 2, ERROR: 3}
_HELP = {
    "status": "0 for pass, 1 for warn, 2 for fail, and 3 if it could not be checked.",
    "rows": "The rows of its newest batch.",
    "newest_data_timestamp_seconds": "Its latest time, or without times, when a run last found new rows.",
    "last_run_timestamp_seconds": "When it was last checked.",
}


def prometheus_text(ledgers: Mapping[str, Ledger]) -> bytes:
    registry = CollectorRegistry()
    gauges = {
        name: Gauge(f"sdcli_table_{name}", text, ["table"], registry=registry) for name, text in _HELP.items()
    }
    for table, ledger in ledgers.items():
        values = {
            "status": _STATUS[ledger.status],
            "rows": ledger.last_batch.rows if ledger.last_batch else None,
            "newest_data_timestamp_seconds": ledger.newest or ledger.arrived,
            "last_run_timestamp_seconds": ledger.ran,
        }
        for name, value in values.items():
            if value is not None:
                gauges[name].labels(table).set(value)
    return generate_latest(registry)
