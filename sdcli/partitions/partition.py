"""Scoring one partition, in this process or on a worker."""

from dataclasses import replace

from sdcli.errors import Notice
from sdcli.frozen import frozen
from sdcli.partitions.plan import Partition, Recipe
from sdcli.partitions.receipts import write_receipt
from sdcli.scoring.counts import Counts
from sdcli.scoring.output import ScoredOutput
from sdcli.tables.joined import JoinedTable
from sdcli.tables.opening import open_file
from sdcli.tables.sources.folders import InputFile
from sdcli.tables.table import Table
from sdcli.tables.write.formats import choose_form
from sdcli.tables.write.sink import open_sink


@frozen
class Outcome:
    counts: Counts
    notices: list[Notice]


def open_partition(recipe: Recipe, partition: Partition) -> Table:
    def open_row_groups(file: InputFile) -> Table:
        return open_file(file, recipe.reading, row_groups=partition.row_groups)

    file = partition.file
    return JoinedTable(file.location.name, [file], open_row_groups) if file.keys else open_row_groups(file)


def score_partition(recipe: Recipe, partition: Partition) -> Outcome:
    table, selection = open_partition(recipe, partition), recipe.selection
    if isinstance(table, JoinedTable) and selection.keep is None:
        # The output's folders carry these columns, as the input's did.
        selection = replace(selection, keep=tuple(name for name in table.names if name not in table.keys))
    output = ScoredOutput(recipe.scorer, table, selection)
    with open_sink(partition.output.path) as sink:
        output.write(sink, choose_form(table, partition.format))
    write_receipt(partition, output.stream.counts)
    return Outcome(output.stream.counts, output.stream.notices())
