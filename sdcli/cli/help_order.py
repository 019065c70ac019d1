"""The order of options in --help: what most people need first, and the method's settings last."""

import inspect
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Annotated, get_args

from typer.models import OptionInfo

from sdcli.cli.options import COLUMNS, CONTEXT, FLAGS, MANY_FILES, METHOD, OUTPUT, READING, TEST

_PANELS = (None, TEST, OUTPUT, FLAGS, COLUMNS, CONTEXT, READING, MANY_FILES, METHOD)


@dataclass(frozen=True)
class HelpOrder:
    """first : the parameters that lead, out of their own panels
    defaults : what is shown for a shared option whose default differs in this command
    """

    first: Sequence[str] = ()
    defaults: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, parameters: Sequence[inspect.Parameter]) -> list[inspect.Parameter]:
        return sorted(map(self._shown, parameters), key=self._place)

    def _shown(self, parameter: inspect.Parameter) -> inspect.Parameter:
        if parameter.name not in self.first and parameter.name not in self.defaults:
            return parameter
        kind, shared = get_args(parameter.annotation)
        option = copy(shared)
        option.show_default = self.defaults.get(parameter.name, option.show_default)
        option.rich_help_panel = None if parameter.name in self.first else option.rich_help_panel
        return parameter.replace(annotation=Annotated[kind, option])

    def _place(self, parameter: inspect.Parameter) -> int:
        _, option = get_args(parameter.annotation)
        if not isinstance(option, OptionInfo):
            return -1  # arguments keep their order
        if parameter.name in self.first:
            return self.first.index(parameter.name)
        return len(self.first) + _PANELS.index(option.rich_help_panel)
