"""The commands, put together."""

import inspect
import os
import shlex
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from sdcli import __version__
from sdcli.cli.command import BAD_INPUT, FINDING, Debug, HelpOrder, Invocation, command
from sdcli.cli.messages import say
from sdcli.text import public_path, without_secrets

#: In the order of the help. Each is a function, in a module of its name.
_COMMANDS = (
    "check",
    "init",
    "run",
    "fit",
    "accept",
    "forget",
    "score",
    "htest",
    "info",
    "rules",
    "depth",
    "bench",
)
_BENCHMARKS = ("speed", "ranks", "power", "anomaly", "series", "faults", "consistency", "replay", "updates")
_ORDERS = {
    "check": HelpOrder(
        ["cells", "report", "model", "reference", "update", "skip", "fail_on", "quiet"], {"preset": "auto"}
    ),
    "run": HelpOrder(["config", "report", "quiet", "fail_on", "now"]),
    "fit": HelpOrder(["output", "preset", "exclude", "by", "time", "every"]),
    "score": HelpOrder(
        ["preset", "explain", "top", "only_anomalies", "output", "report", "model", "reference", "fail_over"]
    ),
    "htest": HelpOrder(["min_effect", "alpha", "time", "report", "as_json"]),
    "depth": HelpOrder(["output", "point", "plot", "preset"]),
}


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """A usage error cites the arguments, and one of those may be an address with a password."""
        try:
            return super().invoke(ctx)
        except Exception as error:
            if hasattr(error, "message"):  # its class is private in some versions of Typer
                error.message = without_secrets(error.message)
            raise


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"sdcli {__version__}")
        raise typer.Exit


def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
    debug: Debug = False,
) -> None:
    """What is wrong in this table? Is today's batch broken? Has this data changed?

    \b
    sdcli check orders.csv
    sdcli init "$DB" && sdcli run --report status.html
    sdcli fit history/ --preset auto -o shop.sdm
    sdcli check today.csv --model shop.sdm --update
    sdcli score orders.csv --preset auto --explain
    sdcli htest train.parquet today.csv
    """
    context.ensure_object(Invocation).debug = debug


def build_app(names: Sequence[str] = _COMMANDS) -> typer.Typer:
    app = typer.Typer(
        name="sdcli",
        cls=_Commands,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
        epilog="Exit codes: 0 done, 1 a finding, 2 bad usage or input, 3 a bug.",
    )
    app.callback()(_root)
    for name in names:
        module = import_module(f"sdcli.cli.commands.{name}")
        if name != "bench":
            _register(app, getattr(module, name), _ORDERS.get(name, HelpOrder()))
            continue
        benchmarks = typer.Typer(no_args_is_help=True, help=module.HELP)
        for each in _BENCHMARKS:
            _register(benchmarks, getattr(module, each), HelpOrder())
        app.add_typer(benchmarks, name=name)
    return app


def _register(group: typer.Typer, function: Callable[..., bool | None], order: HelpOrder) -> None:
    group.command(help=inspect.getdoc(function))(command(function, order))


def _is_a_table(word: str) -> bool:
    """Whether what stands in a command's place is rather a path."""
    is_path = "." in word or "/" in word or os.path.lexists(word)
    return word == "-" or (is_path and word not in _COMMANDS and not word.startswith("-"))


def run() -> int:
    """Run the command in `sys.argv`, and return its exit code."""
    if len(sys.argv) > 1 and _is_a_table(sys.argv[1]):
        check_it = shlex.join(["sdcli", "check", public_path(sys.argv[1])])
        say("error", f"A command comes first. To see what is wrong in a table, run: {check_it}")
        return BAD_INPUT
    if sys.argv[1:2] != ["bench"]:
        # We share rows among our own threads. OpenBLAS would start a pool that only spins.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Arrow's allocator would clear huge pages ahead of need, which a small table never fills.
    os.environ.setdefault("MIMALLOC_ARENA_EAGER_COMMIT", "0")
    # Building the commands that are not asked for would take a tenth of the start-up.
    app = build_app([name for name in sys.argv[1:2] if name in _COMMANDS] or _COMMANDS)
    invocation = Invocation()
    try:
        app(prog_name="sdcli", obj=invocation)
    except SystemExit as stop:
        code = stop.code if isinstance(stop.code, int) else 0
        # Typer exits 1 when its own help meets a closed pipe.
        return 0 if code == FINDING and not invocation.finding else code
    return 0
