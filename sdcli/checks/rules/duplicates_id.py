from sdcli.checks.alone.column import Column
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion, of_cells
from sdcli.checks.result import Level
from sdcli.checks.rule import Rule
from sdcli.columns.names import names_an_id
from sdcli.columns.spec import Kind

# A column whose values repeat in more rows than this never was an id.
_MOST_SHARE = 0.02


class RepeatedId(Rule):
    """An id, or a time in a table of one row for each, is there again in a row that differs otherwise.

    A column is an id by its name, or as the first, if under 2% of its values are repeats.
    """

    name, level, kinds = "duplicates.id", Level.WARN, frozenset({Kind.TEXT, Kind.DATE})

    def suspect(self, column: Column, survey: Survey) -> Suspicion | None:
        copies = survey.ids.get(column.place)
        if copies is None or not 0 < copies.count - survey.copies.count <= max(
            _MOST_SHARE * survey.n_rows, 1
        ):
            return None
        if column.kind is Kind.TEXT and not (names_an_id(column.name) or column.share(r"^\S*\d\S*$") > 1 / 2):
            return None  # names are shared by chance
        return of_cells(
            column,
            lambda rows: copies.among(rows.numbers - 1) & ~survey.copies.among(rows.numbers - 1),
            lambda tally: f"{column.name} repeats that of an earlier row in {tally.rows} ({tally.such_as})",
        )
