"""From a path or an address to its location."""

from sdcli.tables.sources.local import LocalPath
from sdcli.tables.sources.location import Location, is_remote


def locate(path: str) -> Location:
    if not is_remote(path):
        return LocalPath(path)
    from sdcli.tables.sources.s3 import S3Object

    return S3Object.at(path)
