"""What the rules of --expect and --unique share."""

from collections.abc import Sequence

from sdcli.checks.kit import Batch, Claim, Rule
from sdcli.tables.names import find_names, match_names
from sdcli.text import listed


class StatedRule(Rule):
    is_stated = True
    # It hides no other fault of its columns, and an accept does not make its finding normal.
    explains = ()
    change_kind = None
    judges_new_rows = False


def lost_columns(batch: Batch, names: Sequence[str], statement: str) -> Claim | None:
    """A batch that lacks a column of its feed is at fault. Any other unknown name is the user's slip."""
    absent = [name for name in names if name not in find_names(names, _all_names(batch))]
    known = find_names(absent, [*batch.history.names, *batch.history.ignored])
    if not absent or len(known) < len(set(absent)):
        return None
    return Claim((), f"{statement} cannot be tested, since the batch lacks {listed(absent)}")


def own_names(batch: Batch, names: Sequence[str], option: str) -> list[str]:
    """Return the table's spelling of each name."""
    return match_names(names, _all_names(batch), batch.name, f"named by {option}")


def watched(batch: Batch, names: Sequence[str]) -> tuple[str, ...]:
    """Return what findings call these columns. One that the model leaves out has no such name."""
    pairs = zip(batch.layout.found, batch.layout.columns, strict=True)
    known = {found: column.name for found, column in pairs}
    return tuple(known[name] for name in names if name in known)


def _all_names(batch: Batch) -> list[str]:
    return [*batch.scan.table.names, *batch.scan.table.record_names]
