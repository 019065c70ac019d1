"""The error for words in a column of numbers. Its first cure works when it is pasted."""

from collections.abc import Callable
from dataclasses import replace

from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.text import listed, printable

MOST_WORDS = 20

#: Writes an option, such as `na`, with its values.
Spell = Callable[[str, list[str]], str]


@frozen
class Words:
    """The cells of one column that are not numbers.

    first : cites the first of them, with its place
    distinct : one more than MOST_WORDS at most
    may_exclude : --exclude would be accepted, and would leave something to score
    """

    column: str
    first: str
    distinct: tuple[str, ...]
    n_words: int
    n_numbers: int
    may_exclude: bool = False

    def merged(self, later: "Words") -> "Words":
        distinct = tuple(dict.fromkeys(self.distinct + later.distinct))[: MOST_WORDS + 1]
        return replace(
            self,
            distinct=distinct,
            n_words=self.n_words + later.n_words,
            n_numbers=self.n_numbers + later.n_numbers,
        )

    @property
    def can_be_listed(self) -> bool:
        return len(self.distinct) <= MOST_WORDS and all(
            len(word) <= 200 and printable(word) == word for word in self.distinct
        )

    @property
    def are_gaps(self) -> bool:
        """Whether they are best read as missing. Many different words among few numbers are codes."""
        like_codes = len(self.distinct) > 2 and 10 * self.n_words > self.n_numbers
        return self.can_be_listed and not (like_codes and self.may_exclude)


class WordsError(InputError):
    def __init__(self, *columns: Words) -> None:
        super().__init__(*columns)
        self.columns = columns

    def __str__(self) -> str:
        return self.message(_as_option)

    def message(self, spell: Spell) -> str:
        first, *others = self.columns
        text = f"{first.first}, not a number."
        if len(first.distinct) > 1:
            text += f" Its words are {_words(first)}."
        text += "".join(f" Column {listed([other.column])} holds {_words(other)}." for other in others[:5])
        if all(word.strip(" +-.,0123456789") == "" for word in first.distinct):
            text += " Its marks differ from those of the column's numbers."
        return f"{text} {self._cure(spell)}"

    def _cure(self, spell: Spell) -> str:
        gaps = list(
            dict.fromkeys(word for words in self.columns if words.are_gaps for word in words.distinct)
        )
        codes = [words for words in self.columns if not words.are_gaps]
        if not all(words.may_exclude for words in codes):
            return "Correct these cells, or make them empty."
        cures = []
        if codes:
            cures.append(f"{spell('exclude', [words.column for words in codes])} to leave that out")
        if gaps:
            cures.append(f"{spell('na', gaps)} to read that as missing")
        other = (
            f", or pass {spell('categorical', [codes[0].column])} if these are categories" if codes else ""
        )
        return f"Pass {' and '.join(cures)}. Or correct the cells{other}."


def _words(words: Words) -> str:
    return listed(words.distinct[:MOST_WORDS], MOST_WORDS) + (
        " and more" if len(words.distinct) > MOST_WORDS else ""
    )


def _as_option(option: str, values: list[str]) -> str:
    if option != "na":  # a list of names, in which a comma or a quote needs double quotes
        values = ['"' + name.replace('"', '""') + '"' if {",", '"'} & set(name) else name for name in values]
    return " ".join(f"--{option} '" + value.replace("'", "'\\''") + "'" for value in values)
