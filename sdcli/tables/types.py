"""Arrow types that every operation accepts, and that hold the values of several files."""

import numpy as np
import pyarrow as pa

from sdcli.errors import InputError
from sdcli.tables.arrow import from_numpy, is_valid, to_floats
from sdcli.tables.cells import as_text, is_text, value_type
from sdcli.text import quoted

_UNREADABLE = ("month_interval", "day_time_interval")
_LISTS = {
    pa.ListType: pa.list_,
    pa.LargeListType: pa.large_list,
    pa.ListViewType: pa.list_view,
    pa.LargeListViewType: pa.large_list_view,
}


def plain_type(kind: pa.DataType) -> pa.DataType:
    """Replace views and runs, which Arrow cannot select rows of, and codes too small for several files."""
    if pa.types.is_string_view(kind):
        return pa.string()
    if pa.types.is_binary_view(kind):
        return pa.binary()
    if pa.types.is_run_end_encoded(kind):
        return plain_type(kind.value_type)
    if pa.types.is_dictionary(kind):
        values = plain_type(kind.value_type)
        # Arrow cannot join dictionaries of nested values.
        return values if pa.types.is_nested(values) else pa.dictionary(pa.int32(), values, kind.ordered)
    if isinstance(kind, pa.BaseExtensionType):
        storage = plain_type(kind.storage_type)
        return kind if storage == kind.storage_type else storage
    children = [kind.field(i) for i in range(kind.num_fields)]
    plain = [plain_field(child) for child in children]
    return kind if plain == children else _with_children(kind, plain)


def _with_children(kind: pa.DataType, children: list[pa.Field]) -> pa.DataType:
    if pa.types.is_struct(kind):
        return pa.struct(children)
    if pa.types.is_union(kind):
        return pa.union(children, kind.mode, kind.type_codes)
    if pa.types.is_map(kind):
        return pa.map_(*children[0].type, keys_sorted=kind.keys_sorted)
    if pa.types.is_fixed_size_list(kind):
        return pa.list_(children[0], kind.list_size)
    return _LISTS[type(kind)](children[0])


def plain_field(field: pa.Field) -> pa.Field:
    if str(field.type) in _UNREADABLE:
        raise InputError(
            f"Column {quoted(field.name)} is of Arrow's type {field.type}, which pyarrow cannot read. "
            "Store it as a duration or as text."
        )
    return field.with_type(plain_type(field.type))


def plain_schema(schema: pa.Schema, names: list[str]) -> pa.Schema:
    fields = [plain_field(field).with_name(name) for field, name in zip(schema, names, strict=True)]
    return pa.schema(fields, schema.metadata)


def common_type(a: pa.DataType, b: pa.DataType) -> pa.DataType:
    """Return a type that holds the values of both. Text holds anything."""
    if a == b or pa.types.is_null(b):
        return a
    if pa.types.is_null(a):
        return b
    a, b = value_type(a), value_type(b)
    if a == b:
        return a
    if all(pa.types.is_integer(kind) and kind != pa.uint64() for kind in (a, b)):
        return pa.int64()
    if all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in (a, b)):
        return pa.float64()
    if pa.types.is_timestamp(a) and pa.types.is_timestamp(b) and a.tz == b.tz:
        return max(a, b, key=lambda kind: ["s", "ms", "us", "ns"].index(kind.unit))
    return pa.string()


def converted(array: pa.Array, field: pa.Field, kind: pa.DataType) -> pa.Array:
    """Return the array as its `plain_type` or a `common_type`. Arrow raises if a value would change."""
    if pa.types.is_dictionary(array.type) and pa.types.is_dictionary(kind):
        return _recoded(array, field, kind)
    if array.type == kind:
        return array
    if pa.types.is_null(array.type):
        return pa.nulls(len(array), kind)
    if pa.types.is_run_end_encoded(array.type):
        return _expanded(array, field, kind)
    if is_text(kind):
        return as_text(array, field).cast(kind)
    if isinstance(array, pa.ExtensionArray):
        return converted(array.storage, field, kind)
    if pa.types.is_dictionary(array.type):
        return converted(array.dictionary, field, kind).take(array.indices)
    return _rebuilt(array, kind) if kind.num_fields else array.cast(kind)


def _recoded(array: pa.Array, field: pa.Field, kind: pa.DataType) -> pa.Array:
    """Nulls move from the dictionary to the codes, since Arrow can neither join nor write them there."""
    if array.type == kind and not array.dictionary.null_count:
        return array
    codes, values = array.indices, converted(array.dictionary, field, kind.value_type)
    if values.null_count:
        valid = is_valid(values)
        codes, values = from_numpy(np.cumsum(valid) - 1, valid).take(codes), values.drop_null()
    return pa.DictionaryArray.from_arrays(codes.cast(kind.index_type), values, ordered=kind.ordered)


def _expanded(runs: pa.Array, field: pa.Field, kind: pa.DataType) -> pa.Array:
    runs = pa.concat_arrays([runs])  # a slice still holds every run
    lengths = np.diff(to_floats(runs.run_ends.cast(pa.float64())), prepend=0).astype(np.intp)
    return converted(runs.values, field, kind).take(from_numpy(np.repeat(np.arange(len(lengths)), lengths)))


def _rebuilt(nested: pa.Array, kind: pa.DataType) -> pa.Array:
    """Convert the children one by one, since Arrow has no cast for some of them."""
    nested = pa.concat_arrays([nested])  # a slice still holds every child's value
    has_fields = pa.types.is_struct(kind) or pa.types.is_union(kind)
    stored = [nested.field(i) for i in range(kind.num_fields)] if has_fields else [nested.values]
    children = [converted(child, kind.field(i), kind.field(i).type) for i, child in enumerate(stored)]
    return pa.Array.from_buffers(kind, len(nested), nested.buffers()[: kind.num_buffers], children=children)


def conformed(cells: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    """Return the cells under their `plain_schema`."""
    arrays = [converted(array, field, field.type) for array, field in zip(cells.columns, schema, strict=True)]
    return pa.RecordBatch.from_arrays(arrays, schema=schema)
