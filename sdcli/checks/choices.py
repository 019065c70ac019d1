"""What --skip, --warn and --fail say of each rule and column."""

from collections.abc import Collection, Sequence

from sdcli.checks.result import Level
from sdcli.checks.rule import Rule
from sdcli.errors import InputError
from sdcli.settings import Check, CheckSettings, RuleChoice
from sdcli.tables.names import folded
from sdcli.text import quoted

#: A skipped rule's findings are dropped, as if they had this level.
_LEVELS = {"skip": Level.PASS, "warn": Level.WARN, "fail": Level.FAIL}


class Choices:
    """columns, owner : the names that there are, and what has them"""

    def __init__(
        self,
        settings: CheckSettings,
        rules: Sequence[Rule],
        columns: Collection[str],
        owner: str = "the reference",
    ) -> None:
        self._levels: dict[tuple[str, str | None], Level] = {}
        for choice in settings.choices:
            _check(choice, rules, columns, owner)
            key = choice.target, choice.column and folded(choice.column)
            if self._levels.setdefault(key, _LEVELS[choice.option]) is not _LEVELS[choice.option]:
                raise InputError(f"{choice.target} is named by more than one of --skip, --warn and --fail.")

    def level(self, rule: Rule, column: str | None = None) -> Level | None:
        """Return the level that was chosen, if any.

        A column counts before a rule, and a rule before its check.
        """
        if not self._levels:
            return None
        places = [column and folded(column), None]
        keys = [(target, place) for place in places for target in (rule.name, rule.check)]
        return next((self._levels[key] for key in keys if key in self._levels), None)


def _check(choice: RuleChoice, rules: Sequence[Rule], columns: Collection[str], owner: str) -> None:
    option = f"--{choice.option}"
    if not (named := [rule for rule in rules if choice.target in (rule.name, rule.check)]):
        raise InputError(
            f"{option} must be one of {', '.join(Check)}, or a rule that `sdcli rules` lists, "
            f"not {quoted(choice.target)}."
        )
    if choice.column is None:
        return
    if not any(rule.kinds for rule in named):
        raise InputError(
            f"{choice.target} is a check of the whole batch, so {option} takes no column for it."
        )
    # A new column is one that the history does not have.
    if named[0].check is not Check.SCHEMA and folded(choice.column) not in set(map(folded, columns)):
        raise InputError(f"{option} names the column {quoted(choice.column)}, which {owner} does not have.")
