from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import Batch, Bools, Claim, Column, Floats, Kind, Marks, Meaning, Rows, Rule, Tally

# A swapped point lies this many times as far from the middle as a typical one, and as it does swapped back.
_FARTHER = 10


class WrongCoordinates(Rule):
    """A latitude and its longitude have changed places, or both are 0.

    Example: lat and lon look swapped in 1 row (one has 13.4, 52.2).

    In a feed or a file: A swapped point must lie ten times as far from the middle as a typical one, and fit
    once it is swapped back.
    """

    name = "values.coordinates"
    kinds = frozenset({Kind.NUMBER})

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        latitudes = [each for each in columns if each.meaning is Meaning.LATITUDE and each.values.size]
        longitudes = [each for each in columns if each.meaning is Meaning.LONGITUDE and each.values.size]
        # Pairs come in the same order, as in `start_lat, start_lng, end_lat, end_lng`.
        if len(latitudes) == len(longitudes):
            for lat, lon in zip(latitudes, longitudes, strict=True):
                yield _at_zero(lat, lon)
                yield _swapped(lat, lon)


def _at_zero(lat: Column, lon: Column) -> Claim:
    def describe(tally: Tally) -> str:
        return f"{lat.name} and {lon.name} are both 0 in {tally.rows}, as if that stood for a missing place"

    # A grid over the globe has that point, and others on the equator.
    is_grid = np.any((lat.cells == 0) & (np.abs(lon.cells) > 0))
    return Claim(
        (lat.name, lon.name),
        describe,
        where=lambda rows: (rows.values[:, [lat.place, lon.place]] == 0).all(axis=1) & ~is_grid,
    )


def _swapped(lat: Column, lon: Column) -> Claim:
    north, east = float(np.median(lat.values)), float(np.median(lon.values))
    distances = np.nan_to_num(np.hypot(lat.cells - north, lon.cells - east))
    typical = float(np.median(distances[distances > 0])) if distances.any() else 0.0

    def is_swapped(lats: Floats, lons: Floats) -> Bools:
        distance = np.hypot(lats - north, lons - east)
        swapped_back = np.hypot(lons - north, lats - east)
        return np.asarray(distance > _FARTHER * np.maximum(swapped_back, typical))

    def find(rows: Rows) -> list[Marks]:
        places = np.flatnonzero(is_swapped(rows.values[:, lat.place], rows.values[:, lon.place]))
        if not places.size:
            return []
        return [
            Marks(lat.place, places, rows.written(lon.place, places).to_pylist()),
            Marks(lon.place, places, rows.written(lat.place, places).to_pylist()),
        ]

    def describe(tally: Tally) -> str:
        point = ", ".join(map(lat.exact, tally.first))
        return f"{lat.name} and {lon.name} look swapped in {tally.rows} (one has {point})"

    return Claim((lat.name, lon.name), describe, find=find, test=is_swapped)
