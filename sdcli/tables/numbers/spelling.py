"""How people write numbers, and what a spelling says about the decimal mark."""

import re
import unicodedata
from typing import NamedTuple

BOOLEANS = {"true": 1.0, "false": 0.0}

_CURRENCY = r"(?:(?:US|[ACR]|HK|NZ)?\$|[€£¥₹₽₩₺₪฿₫₴¢]|(?:USD|EUR|GBP|CHF|JPY|kr\.?|zł|Kč)(?![A-Za-z]))"
_NUMBER = re.compile(
    rf"""(?P<sign>[+-]?)\ ?(?P<before>{_CURRENCY})?\ ?(?P<open>\()?(?:{_CURRENCY}\ ?)?(?P<inner>[+-]?)
    (?P<digits>[.,]?\d(?:[\d.,'\ ]*\d)?[.,]?)(?P<exponent>[eE][+-]?\d+)?
    \ ?(?P<unit>%|{_CURRENCY})?(?P<close>\))?(?P<trailing>-?)""",
    re.VERBOSE | re.ASCII,
)
_PLAIN = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)


def _digits(mark: str, separators: str) -> re.Pattern[str]:
    # Groups of three, or India's groups of two before the last three.
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if mark == "." else ""
    whole = rf"\d*|[1-9]\d{{0,2}}(?P<separator>[{separators}])\d{{3}}(?:(?P=separator)\d{{3}})*{lakhs}"
    return re.compile(rf"(?P<whole>{whole})(?:[{mark}](?P<fraction>\d*))?")


_WITH_POINT, _WITH_COMMA = _digits(".", ",' "), _digits(",", ".' ")


class NumberReadings(NamedTuple):
    """A cell's value under each decimal mark, or None where it is no number under that mark."""

    point: float | None
    comma: float | None

    @property
    def mark(self) -> str | None:
        """The decimal mark that this cell proves."""
        if (self.point is None) == (self.comma is None):
            return None
        return "," if self.point is None else "."


NO_NUMBER = NumberReadings(None, None)


def readings(cell: str) -> NumberReadings:
    """Read `1 234,5`, `$1,234.50`, `(12)`, `−3`, `12%` (as 0.12), `inf` and the like."""
    if len(cell) > 400:
        return NO_NUMBER
    if not cell.isascii():
        # NFKC would also turn 10² into 102.
        if any(unicodedata.category(character) == "No" for character in cell):
            return NO_NUMBER
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    cell = cell.strip()
    if _INFINITY.fullmatch(cell):
        infinity = float("-inf" if cell[0] == "-" else "inf")
        return NumberReadings(infinity, infinity)
    parts = _NUMBER.fullmatch(cell)
    if not parts or bool(parts["open"]) != bool(parts["close"]):
        return NO_NUMBER
    signs = parts["sign"] + parts["inner"] + parts["trailing"] + ("-" if parts["open"] else "")
    if len(signs) > 1:
        return NO_NUMBER
    power = int((parts["exponent"] or "e0")[1:]) - 2 * (parts["unit"] == "%")

    def value(pattern: re.Pattern[str]) -> float | None:
        digits = pattern.fullmatch(parts["digits"])
        if not digits or (parts["exponent"] and digits["separator"]):
            return None
        whole = re.sub(r"\D", "", digits["whole"])
        return float(f"{signs}{whole or 0}.{digits['fraction'] or 0}e{power}")

    return NumberReadings(value(_WITH_POINT), value(_WITH_COMMA))


def is_number_text(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell)) or readings(cell) != NO_NUMBER
