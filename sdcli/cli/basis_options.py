"""From a command's options to what its rows are judged against."""

from dataclasses import replace
from typing import TYPE_CHECKING

from sdcli.cli.options import AgainstOptions, ColumnOptions, ContextOptions, MethodOptions, ReadOptions
from sdcli.errors import InputError
from sdcli.model.model import AnyModel, able_to_score
from sdcli.observer import Observer
from sdcli.scoring.basis import Basis
from sdcli.settings import FitSettings, refuse_beside

if TYPE_CHECKING:
    from sdcli.modelfile.codec import ModelUpdate


def basis_of(
    against: AgainstOptions,
    method: MethodOptions,
    columns: ColumnOptions,
    reading: ReadOptions,
    observer: Observer,
    context: ContextOptions | None = None,
    *,
    calibrate: bool = True,
    model: AnyModel | None = None,
    scores: bool = True,
) -> Basis:
    """model : the one that --model names, if it has been read already
    scores : the command needs a model that can score rows
    """
    read, context = reading.settings(), context or ContextOptions()
    if against.model is None:
        settings = FitSettings(
            method.settings(against.max_reference), columns.settings(), read.na, calibrate, method.threads
        )
        settings = replace(settings, context=context.settings())
        return Basis(settings, read, observer, reference=against.reference)
    from sdcli.modelfile.codec import read_model

    model = model or read_model(against.model).model
    if scores:
        model = able_to_score(model, against.model)
    refuse_beside(model.settings.preset, method.given())
    model.check_method(method.given(against.max_reference))
    model.check_columns(columns.settings())
    model = model.in_context(context.settings(model.fit_settings(None).context.time))
    read = model.read_settings(read)
    return Basis(model.fit_settings(method.threads), read, observer, model=model, missing=columns.missing)


def model_update(against: AgainstOptions) -> "ModelUpdate":
    """Open the model that --update will replace."""
    from sdcli.modelfile.codec import ModelUpdate

    if against.model is None:
        raise InputError(
            "--update saves what it learns in a model. Make one with `sdcli fit`, and pass --model."
        )
    return ModelUpdate(against.model)
