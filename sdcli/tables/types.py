"""Arrow types that every operation accepts, and that hold the values of several files."""

import pyarrow as pa

from sdcli.tables.cells import as_text, decoded, is_text, value_type


def plain_type(kind: pa.DataType) -> pa.DataType:
    """Replace views, which Arrow cannot select rows of, and dictionary codes too small for several files."""
    if pa.types.is_string_view(kind):
        return pa.string()
    if pa.types.is_binary_view(kind):
        return pa.binary()
    if pa.types.is_dictionary(kind):
        return pa.dictionary(pa.int32(), plain_type(kind.value_type), kind.ordered)
    if pa.types.is_struct(kind):
        return pa.struct([plain_field(field) for field in kind])
    if pa.types.is_list(kind):
        return pa.list_(plain_field(kind.value_field))
    if pa.types.is_large_list(kind):
        return pa.large_list(plain_field(kind.value_field))
    return kind


def plain_field(field: pa.Field) -> pa.Field:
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
    if array.type == kind:
        return array
    if pa.types.is_null(array.type):
        return pa.nulls(len(array), kind)
    if is_text(kind):
        return as_text(array, field).cast(kind)
    if pa.types.is_dictionary(kind):
        codes, values = (
            array.indices.cast(kind.index_type),
            converted(array.dictionary, field, kind.value_type),
        )
        return pa.DictionaryArray.from_arrays(codes, values, ordered=kind.ordered)
    return decoded(array).cast(kind)


def conformed(cells: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    """Return the cells under their `plain_schema`."""
    arrays = [converted(array, field, field.type) for array, field in zip(cells.columns, schema, strict=True)]
    return pa.RecordBatch.from_arrays(arrays, schema=schema)
