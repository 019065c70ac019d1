"""The folder in which a project keeps a model and a ledger for each table."""

import hashlib
import json
from dataclasses import asdict
from urllib.parse import quote

from sdcli.errors import InputError, OutputError
from sdcli.fields import from_header
from sdcli.frozen import frozen
from sdcli.project.ledger import Ledger
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.location import Location
from sdcli.tables.write.sink import remove_leftovers, write_whole

DEFAULT_STATE = ".sdcli"
_FORMAT = 1


@frozen
class Saved:
    """model : as its file has it, or None before the first fit"""

    model: bytes | None
    ledger: Ledger

    @property
    def model_digest(self) -> str:
        return hashlib.sha256(self.model or b"").hexdigest()[:16]


class State:
    """Whoever changes it must hold its lock."""

    def __init__(self, path: str) -> None:
        self.folder = locate(path)
        self._versions: dict[str, str] = {}

    def model_of(self, table: str) -> Location:
        return self._file(table, "sdm")

    def load(self, table: str) -> Saved:
        place, model = self.model_of(table), None
        remove_leftovers([place.path, self._file(table, "json").path])
        if place.is_file:
            model, self._versions[table] = place.read_versioned()
        return Saved(model, self.ledger(table))

    def ledger(self, table: str) -> Ledger:
        place = self._file(table, "json")
        if not place.is_file:
            return Ledger()
        content, _ = place.read_versioned()
        try:
            header = json.loads(content)
            if header["format"] <= _FORMAT:
                return from_header(Ledger, header)
        except (ValueError, TypeError, KeyError):
            raise InputError(
                f"{place.name} is damaged. Remove it: only the list of past verdicts is lost."
            ) from None
        raise InputError(f"{place.name} was written by a newer sdcli. Upgrade this one.")

    def save(self, table: str, before: Saved, after: Saved, *, is_refit: bool = False) -> None:
        """The ledger goes first. If the model then is not saved, its batches are merely judged again."""
        place = self.model_of(table)
        model = None if after.model == before.model else after.model
        if model and is_refit:
            place.remove()  # the new ledger would not suit it
        self.save_ledger(table, after.ledger)
        if model and (is_refit or before.model is None):
            write_whole(place.path, model)
        elif model and not place.replace_if_unchanged(model, self._versions[table]):
            self.save_ledger(table, before.ledger)
            raise OutputError(f"{place.name} was changed by another command meanwhile. Run this one again.")

    def save_ledger(self, table: str, ledger: Ledger) -> None:
        content = json.dumps({"format": _FORMAT, **asdict(ledger)}, allow_nan=False)
        write_whole(self._file(table, "json").path, content.encode() + b"\n")

    def _file(self, table: str, suffix: str) -> Location:
        return self.folder / f"{file_stem(table)}.{suffix}"


def file_stem(table: str) -> str:
    return quote(table, safe="")
