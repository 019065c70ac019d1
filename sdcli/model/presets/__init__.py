"""What each --preset does. Its module has the preset's name, and is imported when it is first wanted."""

from importlib import import_module

from sdcli.model.presets.base import Strategy
from sdcli.settings import MethodSettings


def strategy_of(settings: MethodSettings) -> Strategy:
    strategy: Strategy = import_module(f"{__name__}.{settings.preset}").STRATEGY
    return strategy
