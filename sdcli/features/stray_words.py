"""The one error that lists all the words among a table's numbers."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from sdcli.errors import InputError
from sdcli.tables.numbers.words import Words, WordsError
from sdcli.tables.table import Chunk, Table

# Reading on for more words must not keep the error back for long.
_MOST_ROWS = 5_000_000


def all_words(
    error: WordsError,
    table: Table,
    chunk: Chunk,
    rest: Iterator[Chunk],
    names: list[str],
    optional: Collection[str] = (),
) -> WordsError:
    """Return the error for all the words from `chunk` on.

    names : the columns of numbers
    optional : those of them that the user may exclude
    """
    found: dict[str, Words] = {words.column: words for words in error.columns}
    names = list(dict.fromkeys([*found, *names]))
    with suppress(InputError):  # a later fault of another kind must not hide this one
        for each in _chunks(chunk, rest if table.is_finite else ()):
            for name in names:
                if each.parse(name).words is None:
                    continue
                words = each.words_in(name)
                if name not in found:
                    found[name] = words
                elif words != found[name]:
                    found[name] = found[name].merged(words)
    some_remain = len(found) < len(names)
    return WordsError(
        *(replace(words, may_exclude=some_remain and name in optional) for name, words in found.items())
    )


def _chunks(first: Chunk, rest: Iterable[Chunk]) -> Iterator[Chunk]:
    yield first
    n_rows = 0
    for chunk in rest:
        yield chunk
        if (n_rows := n_rows + len(chunk)) > _MOST_ROWS:
            return
