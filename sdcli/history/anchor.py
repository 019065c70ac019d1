"""What a feed was when it was fitted or last accepted. Unlike recent batches, it follows no decay."""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.fields import bounded, text, texts
from sdcli.frozen import frozen
from sdcli.history.limits import RECENT, Figure, Past
from sdcli.history.metrics.blanks import BLANK
from sdcli.history.metrics.calendar import FileSizes
from sdcli.history.metrics.repeats import REPEATS
from sdcli.history.metrics.summary import TOP
from sdcli.history.rhythm import day_in_words
from sdcli.history.store import NO_HISTORY, History
from sdcli.section import Section, prefixed, reading

_NAME = "anchor"
# These are shares, so −1 can stand for one that is unknown.
_FIGURES = (BLANK, TOP, REPEATS)
#: Two weeks of daily batches show how far a feed varies. Until it has so many, an anchor follows the feed.
LEAST_BATCHES = 14


@frozen(eq=False)
class Anchor:
    """figures : by name, as in `History`, for the last few of the files and for `columns`
    last : the name of the last file
    """

    files: FileSizes
    figures: dict[str, Floats]
    columns: tuple[str, ...]
    last: str

    @property
    def since(self) -> str:
        """The day of its last batch, or else its name."""
        time = float(self.files.times[-1])
        return self.last if np.isnan(time) else day_in_words(time)

    def past(self, history: History, figure: Figure, column: int | None) -> Past:
        """Return a figure as it was, without the batches that have since been set aside or forgotten."""
        values = self.figures.get(figure.name)
        places = [history.place(name) for name in self.columns]
        if values is None or (column is not None and column not in places):
            return Past(np.empty(0), np.empty(0, dtype=bool))
        own = values if column is None else values[:, places.index(column)]
        is_left_out = self.is_left_out(history, figure, column)[-len(own) :]
        return Past(np.where(is_left_out, np.nan, own), self.files.trusted[-len(own) :])

    def is_left_out(self, history: History, figure: Figure, column: int | None) -> Bools:
        numbers = self.files.numbers
        is_forgotten = ~np.isin(numbers, history.numbers) & (
            numbers > history.numbers.min(initial=history.n_learned)
        )
        return np.asarray(is_forgotten | history.set_aside(numbers, None, figure.name, column))


def anchor_of(history: History) -> Anchor | None:
    if (section := history.memory.get(_NAME, {}).get("")) is None:
        return None
    with reading("The model"):
        files = FileSizes.read(Section(arrays=section.under("files")), NO_HISTORY)
        columns = texts(section.header["columns"])
        figures = {}
        for name, values in section.under("figures").items():
            shape = (min(len(values), len(files)), len(columns))[: values.ndim]
            figures[name] = np.where(bounded(values, *shape) < 0, np.nan, values)
        return Anchor(files, figures, columns, text(section.header["last"]))


def anchored(history: History) -> History:
    """Return the history with its recent batches as its anchor."""
    files = FileSizes.of(history)
    places = np.flatnonzero([not each.is_fold for each in history.batches])[-min(RECENT, len(files)) :]
    if not (len(files) and len(places)):
        return history
    arrays = prefixed("files", files.write().arrays)
    for figure in _FIGURES:
        if figure.name in history.figures:
            arrays[f"figures.{figure.name}"] = np.nan_to_num(history.figures[figure.name][places], nan=-1)
    section = Section({"columns": history.names, "last": history.files[-1].name}, arrays)
    return replace(history, memory=history.memory | {_NAME: {"": section}})


def has_anchor(history: History) -> bool:
    anchor = anchor_of(history)
    return anchor is not None and len(anchor.files) >= LEAST_BATCHES
