"""From a command's options to what its rows are judged against."""

from dataclasses import replace

from sdcli.cli.options import AgainstOptions, ColumnOptions, MethodOptions, ReadOptions
from sdcli.modelfile.codec import read_model
from sdcli.observer import Observer
from sdcli.scoring.basis import Basis
from sdcli.settings import FitSettings, Preset, refuse_beside_auto


def basis_of(
    against: AgainstOptions,
    method: MethodOptions,
    columns: ColumnOptions,
    reading: ReadOptions,
    observer: Observer,
    *,
    calibrate: bool = True,
) -> Basis:
    read = reading.settings()
    if against.model is None:
        settings = FitSettings(
            method.settings(against.max_reference), columns.settings(), read.na, calibrate, method.threads
        )
        return Basis(settings, read, observer, reference=against.reference)
    model = read_model(against.model).model
    if model.settings.preset is Preset.AUTO:
        refuse_beside_auto(method.given())
    model.check_method(method.given(against.max_reference))
    model.check_columns(columns.settings())
    read = replace(read, na=tuple(dict.fromkeys(model.na + read.na)))
    return Basis(model.fit_settings(method.threads), read, observer, model=model, missing=columns.missing)
