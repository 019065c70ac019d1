"""What every command shares: groups of options, their order in --help, and exit codes for errors."""

import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, is_dataclass
from typing import Annotated, Any, get_args

import typer
from typer.models import OptionInfo

from sdcli.cli.messages import say
from sdcli.cli.options import COLUMNS, CONTEXT, DATABASES, FLAGS, MANY_FILES, METHOD, OUTPUT, READING, TEST
from sdcli.errors import SdcliError
from sdcli.frozen import frozen

FINDING, BAD_INPUT, BUG, INTERRUPTED = 1, 2, 3, 130

Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of a bug.")]
_PANELS = (None, TEST, OUTPUT, FLAGS, COLUMNS, CONTEXT, DATABASES, READING, MANY_FILES, METHOD)


@frozen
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


@dataclass
class Invocation:
    debug: bool = False
    finding: bool = False


def command(function: Callable[..., bool | None], order: HelpOrder) -> Callable[..., None]:
    """Adapt a function for Typer. It returns True for a finding.

    A dataclass parameter stands for all its fields, so that shared options are declared once.
    """
    own = inspect.signature(function).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation for name, parameter in own.items() if is_dataclass(parameter.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def invoke(context: typer.Context, debug: bool, **values: Any) -> None:
        invocation = context.ensure_object(Invocation)
        try:
            built = {
                name: group(**{field: values.pop(field) for field in members[name]})
                for name, group in groups.items()
            }
            invocation.finding = bool(function(**built, **values))
            code = FINDING if invocation.finding else 0
        except (Exception, KeyboardInterrupt) as error:
            code = _exit_code(error, debug=debug or invocation.debug)
        raise typer.Exit(code)

    keyword = inspect.Parameter.KEYWORD_ONLY
    flat = [
        each.replace(kind=keyword)
        for name, parameter in own.items()
        for each in members.get(name, {name: parameter}).values()
    ]
    flat = [
        *order(flat),
        inspect.Parameter("context", keyword, annotation=typer.Context),
        inspect.Parameter("debug", keyword, default=False, annotation=Debug),
    ]
    invoke.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    invoke.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    invoke.__doc__, invoke.__name__ = function.__doc__, function.__name__
    return invoke


def _exit_code(error: BaseException, *, debug: bool) -> int:
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPTED
    if isinstance(error, BrokenPipeError):
        return 0
    if isinstance(error, SdcliError):
        say("error", str(error))
    elif isinstance(error, MemoryError):
        say("error", "Out of memory. Lower --max-reference or --max-rows, or choose fewer --columns.")
    elif isinstance(error, OSError) and error.errno:
        say("error", f"{error.filename or 'A file'} cannot be used: {error.strerror}.")
    else:
        if debug:
            traceback.print_exception(error)
        say(
            "bug",
            f"sdcli failed through a fault of its own: {error!r}. "
            "Please report it, with the traceback from --debug.",
        )
        return BUG
    return BAD_INPUT
