"""sdcli depth"""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

from sdcli.cli.messages import Messenger
from sdcli.cli.options import (
    AgainstOptions,
    ColumnOptions,
    Data,
    MethodOptions,
    OutputOptions,
    Quiet,
    ReadOptions,
    option,
)
from sdcli.errors import InputError
from sdcli.settings import ROW_BY_ROW, Preset, Selection

if TYPE_CHECKING:
    from sdcli.scoring.basis import Basis


def depth(
    data: Data,
    against: AgainstOptions,
    out: OutputOptions,
    method: MethodOptions,
    columns: ColumnOptions,
    reading: ReadOptions,
    point: Annotated[
        list[str] | None,
        option("--point", None, "Give this point's depth in DATA instead. Raw units; repeatable.", "X,Y"),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Give the sphere depth of every row.

    A row is deep when even the emptiest ball that touches it holds much of the data.

    \b
    Examples:
      sdcli depth readings.csv -o depths.csv
      sdcli depth ring.csv --point 0,0 --r 1 --s 1 --scale none
    """
    selection = Selection(flags=None, top=out.top, keep=out.kept())
    reading.check_inputs(*data, against.reference)

    from sdcli.cli.basis_options import basis_of
    from sdcli.cli.score_rows import score_rows

    basis = basis_of(against, method, columns, reading, Messenger(quiet=quiet), calibrate=False)
    if basis.settings.method.preset is Preset.SERIES:
        raise InputError(ROW_BY_ROW.format("depth"))
    if point:
        _points(point, data, basis, selection, out)
    else:
        score_rows(data, basis, selection, against, out)


def _points(
    points: list[str], paths: list[str], basis: "Basis", selection: Selection, out: OutputOptions
) -> None:
    from sdcli.cli.destination import Destination
    from sdcli.cli.score_rows import outputs_of
    from sdcli.model.fit import fit_reference
    from sdcli.scoring.depth_map import points_table
    from sdcli.scoring.scorers import NewRows
    from sdcli.tables.write.guard import check_outputs

    if basis.has_reference or out.dask or out.resume:
        raise InputError(
            "--point gives depths in DATA itself. Drop --reference, --model, --dask and --resume."
        )
    check_outputs(outputs_of(out), references=paths)
    with ExitStack() as stack:
        destination = Destination(stack, out)
        model = fit_reference(basis.open(paths), basis.settings, basis.observer)
        scorer = NewRows(model, threads=basis.settings.threads)
        destination.deliver(scorer, points_table(points, model.features.names), selection, basis.observer)
