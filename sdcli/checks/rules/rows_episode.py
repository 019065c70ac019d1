from sdcli.checks.kit import CheckSettings, Rule


class NewEpisode(Rule):
    """A time series has a new episode, such as a spike or a change of level.

    Example: A new episode at 2025-09-19: visits is high (893, usual 480.9 to 517), in a spike.

    In a feed: It runs for tables in sdcli.toml with the preset `series`. An episode fails once, and warns
    while it lasts.
    """

    name = "rows.episode"

    def applies(self, settings: CheckSettings) -> bool:
        return False  # it needs every reading in order, so `SeriesFeed` finds these
