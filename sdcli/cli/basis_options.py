"""From a command's options to what its rows are judged against."""

from dataclasses import replace

from sdcli.cli.options import AgainstOptions, ColumnOptions, ContextOptions, MethodOptions, ReadOptions
from sdcli.model.model import AnyModel, able_to_score
from sdcli.observer import Observer
from sdcli.scoring.basis import Basis
from sdcli.settings import FitSettings, refuse_beside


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
