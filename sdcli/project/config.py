"""What sdcli.toml says, once it has been read and checked."""

from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.project.source import TableSource
from sdcli.settings import CheckSettings, FailOn, FitSettings
from sdcli.text import nearest, quoted


@frozen
class Link:
    """A column whose values must be in a column of another table of the project."""

    column: str
    table: str
    source: TableSource
    key: str

    @property
    def target(self) -> str:
        return f"{self.table}.{self.key}"


@frozen
class TableConfig:
    """fit_options : a checksum of each given key that a model cannot change once it is fitted"""

    name: str
    source: TableSource
    fit: FitSettings
    check: CheckSettings
    fail_on: FailOn
    fit_options: dict[str, int]
    links: tuple[Link, ...] = ()


@frozen
class Address:
    """Where messages go.

    written : as sdcli.toml has it
    trouble : why it cannot be used, such as a variable that is not set
    """

    written: str
    url: str
    trouble: str | None = None


@frozen
class Project:
    """path : that of its sdcli.toml, as it was given
    state : the folder of its models
    """

    path: str
    state: str
    tables: dict[str, TableConfig]
    notify: tuple[Address, ...] = ()

    def table(self, name: str) -> TableConfig:
        if name not in self.tables:
            meant = quoted(nearest(name, self.tables))
            raise InputError(f"{self.path} has no table {quoted(name)}. The nearest is {meant}.")
        return self.tables[name]
