"""A model that is read in order to be replaced."""

from sdcli.errors import InputError, OutputError
from sdcli.model.model import Model
from sdcli.modelfile.codec import decode_model, encode_model
from sdcli.tables.sources.locate import locate
from sdcli.tables.write.sink import remove_leftovers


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

    def save(self, model: Model) -> None:
        if not self._location.replace_if_unchanged(encode_model(model), self._version):
            raise OutputError(
                f"{self._location.name} was changed by another run meanwhile, so this one has saved nothing. "
                "Run it again."
            )
