"""Saving a model in the newest format, and opening one in any."""

from dataclasses import dataclass

from sdcli.model.model import Model
from sdcli.modelfile import format1, format2, format3
from sdcli.modelfile.container import MAGIC, checked_version, pack, unpack
from sdcli.modelfile.sections import model_of, sections_of
from sdcli.section import reading
from sdcli.tables.sources.locate import locate

_READERS = {1: format1.read, 2: format2.read, 3: format3.read}


@dataclass(frozen=True)
class ModelFile:
    model: Model
    format_version: int


def encode_model(model: Model) -> bytes:
    return pack(3, format3.write(sections_of(model)))


def decode_model(content: bytes, name: str) -> ModelFile:
    version = checked_version(content, name, max(_READERS))
    with reading(name):
        return ModelFile(model_of(_READERS[version](unpack(content))), version)


def read_model(path: str) -> ModelFile:
    location = locate(path)
    with location.open(if_absent="`sdcli fit` makes a model.") as file:
        start = b""
        while len(start) < len(MAGIC) and (more := file.read(len(MAGIC) - len(start))):
            start += more
        content = start + file.read() if start == MAGIC else start
    return decode_model(content, location.name)
