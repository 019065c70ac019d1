"""sdcli depth"""

from typing import Annotated

from sdcli.cli.messages import Voice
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
from sdcli.settings import Selection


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
    selection = Selection(depth_only=True, top=out.top, keep=out.kept())

    from sdcli.cli.judging import Judging
    from sdcli.cli.scoring import score_data, score_points

    judging = Judging(against, method, columns, reading, Voice(quiet=quiet))
    if point:
        score_points(point, data, judging, selection, out)
    else:
        score_data(data, judging, selection, out)
