"""Find odd rows and changed data with sphere depth."""

from importlib import import_module
from typing import TYPE_CHECKING

from sdcli.errors import InputError, SdcliError

if TYPE_CHECKING:
    from sdcli.depth.api import sphere_depth
    from sdcli.detect.detector import Detector
    from sdcli.htest.api import homogeneity_test

__version__ = "0.1.0"
__all__ = ["Detector", "InputError", "SdcliError", "homogeneity_test", "sphere_depth"]

# Loaded on first use, so that `import sdcli` and `sdcli --help` load neither NumPy nor Arrow.
_HOMES = {
    "Detector": "sdcli.detect.detector",
    "homogeneity_test": "sdcli.htest.api",
    "sphere_depth": "sdcli.depth.api",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sdcli' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
