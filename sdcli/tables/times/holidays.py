"""Public holidays, from the `holidays` package. It is slow to import, so only `--holidays` does."""

import re
from datetime import date
from functools import cache

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.errors import InputError
from sdcli.tables.times.calendar import DAY
from sdcli.text import listed, quoted

# The years that the package knows of any country, and those days from 1970.
_FIRST_DAY, _LAST_DAY = (
    (date(1900, 1, 1) - date(1970, 1, 1)).days,
    (date(2100, 12, 31) - date(1970, 1, 1)).days,
)


def checked_region(given: str) -> str:
    """Return a country, or a country and its part, as it is written in a model: US or DE-BY."""
    from holidays import list_supported_countries

    country, *part = re.split(r"[-_]", given.strip(), maxsplit=1)
    country = country.upper()
    known = list_supported_countries()
    if country not in known:
        raise InputError(f"--holidays must be a country's code, such as US or DE-BY, not {quoted(given)}.")
    if not part:
        return country
    parts = {each.upper(): each for each in known[country]}
    if part[0].upper() not in parts:
        others = f"Its parts are {listed(parts.values(), 60)}." if parts else "It has no parts."
        raise InputError(f"--holidays names the part {quoted(part[0])} of {country}. {others}")
    return f"{country}-{parts[part[0].upper()]}"


def are_holidays(times: Floats, region: str | None) -> Bools:
    """times : on the local clock, or NaN"""
    if region is None:
        return np.zeros(times.shape, dtype=bool)
    days = times // DAY
    dates = days[(days >= _FIRST_DAY) & (days <= _LAST_DAY)].astype(int).astype("datetime64[D]")
    years = np.unique(dates.astype("datetime64[Y]").astype(int) + 1970)
    return np.isin(days, [day for year in years.tolist() for day in _days_of(region, year)])


@cache
def _days_of(region: str, year: int) -> list[int]:
    """Return a year's holidays, in days from 1970."""
    from holidays import country_holidays

    country, _, part = checked_region(region).partition("-")
    found = country_holidays(country, subdiv=part or None, years=year)
    return [(day - date(1970, 1, 1)).days for day in found]
