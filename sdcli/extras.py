"""Optional dependencies."""

from importlib.util import find_spec

from sdcli.errors import MissingExtraError

# extra: (the modules it brings, the packages that hold them)
_EXTRAS = {
    "bench": (("sklearn", "pyod", "polars", "coniferest"), "scikit-learn pyod polars coniferest"),
    "dask": (("distributed",), '"dask[distributed]"'),
    "duckdb": (("duckdb",), "duckdb"),
    "excel": (("python_calamine", "xlsxwriter"), "python-calamine xlsxwriter"),
    "notify": (("apprise",), "apprise"),
    "plot": (("matplotlib",), "matplotlib"),
    "postgres": (("adbc_driver_postgresql",), "adbc-driver-postgresql"),
    "sklearn": (("sklearn",), "scikit-learn"),
}


def require(extra: str, purpose: str, only: str | None = None) -> None:
    """Raise with the install line unless `extra` is installed, or the one module of it that is needed."""
    modules, packages = _EXTRAS[extra]
    if not all(find_spec(module) for module in ([only] if only else modules)):
        raise MissingExtraError(
            f'{purpose} needs the extra sdcli[{extra}]. In a clone of sdcli, run: pip install ".[{extra}]" '
            f"(or anywhere: pip install {packages})"
        )
