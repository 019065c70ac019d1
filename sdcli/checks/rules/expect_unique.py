from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import Batch, Bools, CheckSettings, Claim, Column, Consequence, Rows, Tally
from sdcli.checks.shared.stated import StatedRule, lost_columns, own_names, watched
from sdcli.stats.copies import Copies
from sdcli.tables.arrow import first_bytes, whole_hashes
from sdcli.text import and_list


class RepeatedKey(StatedRule):
    """Two rows have the same values in the columns that you named with `--unique`.

    Example: sku is not unique: it repeats that of an earlier row in 1 row ('AB-1').

    In a feed or a file: One repeat fails. Cells are compared as written, and a row with a blank in these
    columns passes.
    """

    name = "expect.unique"
    consequence = Consequence.ROWS

    def applies(self, settings: CheckSettings) -> bool:
        return bool(settings.unique)

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        for names in batch.settings.unique:
            lost = lost_columns(batch, names, f"The uniqueness of {and_list(names)}")
            yield lost or _claim(batch, own_names(batch, names, "--unique"))


def _claim(batch: Batch, names: list[str]) -> Claim:
    copies = Copies()
    for rows in batch.measured.read_again():
        assert rows.chunk is not None
        is_blank = np.any([_blanks(rows, name) for name in names], axis=0)
        copies.add(whole_hashes([rows.chunk.holding(name).text(name) for name in names]), ~is_blank)
    copies.finish()

    def describe(tally: Tally) -> str:
        if len(names) > 1:
            return f"{and_list(names)} are together not unique: they repeat an earlier row's in {tally.rows}"
        cells = f" ({tally.such_as})" if tally.written else ""
        return f"{names[0]} is not unique: it repeats that of an earlier row in {tally.rows}{cells}"

    return Claim(
        watched(batch, names),
        describe,
        where=lambda rows: copies.among(rows.numbers - 1),
        takes_cells=False,
        originals=copies.originals,
    )


def _blanks(rows: Rows, name: str) -> Bools:
    if name in rows.names:
        return rows.blanks(rows.names.index(name))
    assert rows.chunk is not None
    return np.asarray(first_bytes(rows.chunk.holding(name).filled_text(name)) == 0)
