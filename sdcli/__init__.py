"""Find odd rows and changed data with sphere depth."""

from importlib import import_module
from typing import TYPE_CHECKING

from sdcli.errors import InputError, SdcliError

if TYPE_CHECKING:
    from sdcli.api.check import check
    from sdcli.api.detector import Detector
    from sdcli.api.homogeneity import homogeneity_test
    from sdcli.api.sphere_depth import sphere_depth

__version__ = "0.4.0"
__all__ = ["Detector", "InputError", "SdcliError", "check", "homogeneity_test", "sphere_depth"]

# Loaded on first use, so that `import sdcli` and `sdcli --help` load neither NumPy nor Arrow.
_HOMES = {
    "Detector": "sdcli.api.detector",
    "check": "sdcli.api.check",
    "homogeneity_test": "sdcli.api.homogeneity",
    "sphere_depth": "sdcli.api.sphere_depth",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sdcli' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
