"""How people write dates and times."""

import re

_CLOCK = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AP]M| ?UTC|Z|[+-]\d\d:?\d*)?"
_DATE = re.compile(rf"(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d\d(\d\d)?)([ T]{_CLOCK})?|{_CLOCK}")


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()))
