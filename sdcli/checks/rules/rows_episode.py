from sdcli.checks.kit import CheckSettings, Rule


class NewEpisode(Rule):
    """A series has a new episode, such as a spike or a change of level.

    It runs for a table in sdcli.toml whose preset is `series`. An episode fails once, and warns while it goes
    on. Its batch is learned all the same.
    """

    name = "rows.episode"

    def applies(self, settings: CheckSettings) -> bool:
        return False  # it needs every reading in order, so `SeriesFeed` finds these
