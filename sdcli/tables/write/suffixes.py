"""What a file's name says that it holds."""

from pathlib import PurePath

from sdcli.settings import Format

TABLE_FORMATS = {
    ".csv": Format.CSV,
    **dict.fromkeys([".tsv", ".tab"], Format.TSV),
    **dict.fromkeys([".parquet", ".parq", ".pq"], Format.PARQUET),
    **dict.fromkeys([".arrow", ".feather", ".ipc"], Format.ARROW),
    ".arrows": Format.ARROWS,
    **dict.fromkeys([".jsonl", ".ndjson"], Format.JSONL),
    ".xlsx": Format.XLSX,
}
CODECS = {".gz": "gzip", ".bz2": "bz2", ".zst": "zstd", ".zstd": "zstd"}


def _suffixes(names: str) -> frozenset[str]:
    return frozenset(f".{name}" for name in names.split())


# The suffixes that promise a format. Any other, such as .txt, a date or mktemp's letters, promises none.
TABLES = frozenset(TABLE_FORMATS) | _suffixes(
    "xls xlsm xlsb ods numbers orc avro db sqlite sqlite3 duckdb mdb accdb dbf sav dta sas7bdat xpt"
)
DOCUMENTS = _suffixes(
    "html htm xhtml xml md markdown pdf doc docx odt rtf tex ppt pptx ipynb "
    "png svg jpg jpeg gif webp tif tiff bmp"
)
OBJECTS = _suffixes(
    "sdm json geojson yaml yml toml sql pkl pickle joblib npy npz mat h5 hdf hdf5 nc rds rda rdata msgpack"
)
ARCHIVES = frozenset(CODECS) | _suffixes("zip xz lzma lz4 br snappy gzip bzip2 7z rar tar tgz")


def suffix_of(path: str) -> str:
    return PurePath(path).suffix.lower()


def codec_of(path: str) -> str | None:
    return CODECS.get(suffix_of(path))


def inner_suffix(path: str) -> str:
    """Return the suffix, looking past `.gz` and the like."""
    return suffix_of(PurePath(path).stem if codec_of(path) else path)


def format_of(path: str) -> Format | None:
    """Return the format of a table that the name asks for."""
    return TABLE_FORMATS.get(inner_suffix(path))
