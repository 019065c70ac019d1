"""Files that keep coming, each of which is a batch."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

from sdcli.checks.fitting import fit_on_files
from sdcli.checks.overdue import overdue
from sdcli.checks.result import CheckResult
from sdcli.errors import InputError, TooEarlyError
from sdcli.history.appended import starts_by_number
from sdcli.history.log import own_name
from sdcli.history.store import PastBatch
from sdcli.model.model import AnyModel
from sdcli.project.ledger import Entry, SeenFile
from sdcli.project.watch import TableWatch
from sdcli.scoring.basis import Basis
from sdcli.tables.sources.locate import locate
from sdcli.text import counted, quoted

# So many files that are gone are remembered, in case they come back.
_MOST_GONE = 1000
_BLOCK_BYTES = 2**22


class FilesWatch(TableWatch):
    @cached_property
    def _batches(self) -> dict[str, list[str]]:
        return self.config.source.batches()

    def _fit(self, basis: Basis) -> AnyModel:
        failed = {each.batch for each in self.ledger.held_back}
        sound = {name: paths for name, paths in self._batches.items() if name not in failed}
        if not sound:
            self.config.source.paths()  # a pattern that matches nothing may well be mistyped
            raise TooEarlyError("It has no files.")
        files = {name: _seen(paths) for name, paths in sound.items()}
        model = fit_on_files(basis, [path for paths in sound.values() for path in paths])
        self.ledger = replace(self.ledger, files=files)
        return model

    def _fitted_entry(self, batch: PastBatch) -> Entry:
        return self._entry_of_fit(batch, self._starts.get(batch.number))

    @cached_property
    def _starts(self) -> dict[int, float]:
        return starts_by_number(self.feed.history)

    def _fitted_on(self) -> str:
        return counted(self.feed.history.n_learned, "file")

    def _check(self) -> Iterator[tuple[CheckResult, Entry]]:
        self._follow_model()
        failed = {each.batch: each for each in self.ledger.held_back}
        for name, paths in self._batches.items():
            try:
                if (seen := self._unless_learned(name, paths)) is None:
                    self._close(failed.get(name), "It is again as it was learned.")
                    continue
                table = self._open(paths, name)
                result = self.feed.check(table, update=True).placed(table.placement)
            except InputError as error:
                self.errors.append(str(error))
                continue
            if name not in failed:
                self._note_arrival()
            if not result.is_held_back:
                self._learned(name, seen)
            yield result, self._entry(result)
        for name in failed:
            if name not in self._batches:
                self._close(failed[name], "Its file is gone.")
        self._drop_long_gone()
        yield from self._if_overdue()

    def _accept(self, batches: Sequence[str], periods: Sequence[str]) -> Iterator[tuple[CheckResult, Entry]]:
        names = [*map(self._named, batches), *map(self._batch_of, periods)]
        names = names or [
            each.batch for each in self.ledger.held_back or self.ledger.open_entries if each.accept
        ]
        if not names:
            raise InputError(f"No file of {self.config.name} has an open finding. Name one after the table.")
        for name in map(self._named, names):
            seen = _seen(self._batches[name])
            result = self.feed.accept(self._open(self._batches[name], name))
            self._learned(name, seen)
            yield result, self._entry(result)

    def _if_overdue(self) -> Iterator[tuple[CheckResult, Entry]]:
        """Its verdict is under the table's own name, and lasts until a file comes."""
        name, arrived = self.config.name, self.ledger.arrived
        result = overdue(name, self.feed.history, self.settings, arrived) if arrived else None
        earlier = [each for each in self.ledger.entries if each.is_overdue]
        if result is not None:
            period = earlier[0].period if earlier else self._start_of_today
            yield result, replace(Entry.of(result, period), is_held_back=False, accept=None, is_overdue=True)
        elif earlier:
            self._close(earlier[0], "A file has come again.")

    def _close(self, entry: Entry | None, reason: str) -> None:
        if entry is not None:
            self.ledger = self.ledger.with_closed(entry, reason)

    def _follow_model(self) -> None:
        """Make the list of learned files agree with the model, which may be older or have been copied in."""
        history, digest = self.feed.history, self._saved.model_digest
        files = {name: seen for name, seen in self.ledger.files.items() if seen.before != digest}
        if not self.ledger.files:
            known = {own_name(each.name) for each in history.files}
            names = list(self._batches)
            n_learned = max((k for k, name in enumerate(names, 1) if own_name(name) in known), default=0)
            failed = {own_name(each.name) for each in history.log if not each.is_learned} - known
            files = {
                name: _seen(self._batches[name]) for name in names[:n_learned] if own_name(name) not in failed
            }
        self.ledger = replace(self.ledger, files=files)

    def _drop_long_gone(self) -> None:
        files = self.ledger.files
        gone = set([name for name in files if name not in self._batches][:-_MOST_GONE])
        self.ledger = replace(self.ledger, files={name: files[name] for name in files if name not in gone})

    def _unless_learned(self, name: str, paths: list[str]) -> SeenFile | None:
        """A file that was only touched, or moved to another folder, is not new."""
        learned = self.ledger.files.get(name)
        if learned and learned.stamp == _stamp(paths):
            return None
        seen = _seen(paths)
        is_same = learned is not None and learned.digest == seen.digest
        if not is_same and (own_name(name), seen.digest) not in self._moved:
            return seen
        self.ledger = replace(self.ledger, files=self.ledger.files | {name: seen})
        return None

    @cached_property
    def _moved(self) -> set[tuple[str, str]]:
        """The name and the digest of each learned file that is no longer where it was."""
        files = self.ledger.files
        return {(own_name(name), files[name].digest) for name in files if name not in self._batches}

    def _learned(self, name: str, seen: SeenFile) -> None:
        before = self._saved.model_digest if self.feed.has_changed else ""
        self.ledger = replace(self.ledger, files=self.ledger.files | {name: replace(seen, before=before)})

    def _forgotten(self, batch: PastBatch) -> None:
        super()._forgotten(batch)
        gone = self.config.source.name_of(batch.name)
        files = {name: seen for name, seen in self.ledger.files.items() if name != gone}
        self.ledger = replace(self.ledger, files=files)

    def _entry(self, result: CheckResult) -> Entry:
        earlier = [each.period for each in self.ledger.held_back if each.batch == result.batch]
        period = result.period or next(iter(earlier), self._start_of_today)
        argument = f"./{result.batch}" if result.batch.startswith("-") else result.batch
        return replace(Entry.of(result, period), accept=(argument,))

    def _named(self, given: str) -> str:
        """A file may be named as results name it, or by any path."""
        as_path = given if "://" in given else locate(given).absolute().path
        for name in (given.removeprefix("./"), self.config.source.name_of(as_path)):
            if name in self._batches:
                return name
        raise InputError(f"{quoted(given, 200)} is not among the files of {self.config.name}.")


def _stamp(paths: list[str]) -> str:
    return hashlib.sha256(ascii([locate(path).stamp() for path in paths]).encode()).hexdigest()[:16]


def _seen(paths: list[str]) -> SeenFile:
    stamp, digest = _stamp(paths), hashlib.sha256()
    for path in paths:
        with locate(path).open() as file:
            for block in iter(partial(file.read, _BLOCK_BYTES), b""):
                digest.update(block)
    return SeenFile(stamp, digest.hexdigest()[:16])
