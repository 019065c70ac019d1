"""What pandas notes in an Arrow schema: which columns are its index, and which hold periods."""

import json
from typing import Any

import pyarrow as pa

from sdcli.tables.cells import period_frequency
from sdcli.tables.table import Role


def pandas_roles(schema: pa.Schema) -> dict[str, Role]:
    roles = {field.name: Role.PERIOD for field in schema if period_frequency(field)}
    return roles | dict.fromkeys(_index_columns(_metadata(schema)), Role.INDEX)


def with_pandas_metadata(written: pa.Schema, read: pa.Schema) -> pa.Schema:
    """Let pandas find the index and the types of the columns that pass through unchanged."""
    metadata = _metadata(read)
    if not isinstance(metadata.get("columns"), list):
        return written
    types = {field.name: field.type for field in read}
    kept = {field.name for field in written if types.get(field.name) == field.type}
    # A range of row numbers is left out, since it would label a selection of the rows wrongly.
    metadata["index_columns"] = [name for name in _index_columns(metadata) if name in kept]
    metadata["columns"] = [
        column
        for column in metadata["columns"]
        if isinstance(column, dict) and str(column.get("field_name")) in kept
    ]
    metadata["column_indexes"] = []  # the added columns' names are text, whatever the others were
    return written.with_metadata({b"pandas": json.dumps(metadata)})


def _metadata(schema: pa.Schema) -> dict[str, Any]:
    try:
        metadata = json.loads((schema.metadata or {})[b"pandas"])
    except (KeyError, ValueError, RecursionError):
        return {}
    return metadata if isinstance(metadata, dict) else {}


def _index_columns(metadata: dict[str, Any]) -> list[str]:
    columns = metadata.get("index_columns")
    return [name for name in columns if isinstance(name, str)] if isinstance(columns, list) else []
