"""Saving a model in the newest format, opening one in any, and replacing one."""

from sdcli.errors import InputError, OutputError
from sdcli.frozen import frozen
from sdcli.model.model import AnyModel, HistoryOnly
from sdcli.modelfile.container import MAGIC, checked_version, pack, unpack
from sdcli.modelfile.sections import model_of, read_format3, sections_of, write_format3
from sdcli.section import reading
from sdcli.tables.sources.locate import locate
from sdcli.tables.write.sink import remove_leftovers

_NEWEST_FORMAT = 4


@frozen
class ModelFile:
    model: AnyModel
    format_version: int


def encode_model(model: AnyModel) -> bytes:
    """Format 4 is format 3 with what 0.3.0 would misread, and so refuses."""
    is_newer = isinstance(model, HistoryOnly) or model.holidays or model.strategy.follows_time
    version = 4 if is_newer or (model.history and "growing" in model.history.header) else 3
    return pack(version, write_format3(sections_of(model)))


def decode_model(content: bytes, name: str) -> ModelFile:
    version = checked_version(content, name, _NEWEST_FORMAT)
    read = read_format3
    if version < 3:
        from sdcli.modelfile.older_formats import read_format1, read_format2

        read = read_format1 if version == 1 else read_format2
    with reading(name):
        return ModelFile(model_of(read(unpack(content))), version)


def read_model(path: str) -> ModelFile:
    location = locate(path)
    with location.open(if_absent="`sdcli fit` makes a model.") as file:
        start = b""
        while len(start) < len(MAGIC) and (more := file.read(len(MAGIC) - len(start))):
            start += more
        content = start + file.read() if start == MAGIC else start
    return decode_model(content, location.name)


class ModelUpdate:
    """It is replaced whole or not at all, and never over the work of another run."""

    def __init__(self, path: str) -> None:
        self._location = locate(path)
        if self._location.is_pipe:
            raise InputError(
                f"{self._location.name} is a pipe, so the model cannot be updated. Name its file."
            )
        remove_leftovers([path])
        content, self._version = self._location.read_versioned(if_absent="`sdcli fit` makes a model.")
        self.model = decode_model(content, self._location.name).model

    def save(self, model: AnyModel) -> None:
        if not self._location.replace_if_unchanged(encode_model(model), self._version):
            raise OutputError(
                f"{self._location.name} was changed by another run meanwhile, so this one has saved nothing. "
                "Run it again."
            )
