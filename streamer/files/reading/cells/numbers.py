"""Numbers as people write them. Every float is the nearest to its decimal text."""

import math
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import msgspec
import numpy as np

from streamer.errors import StreamerError
from streamer.files.reading.cells.columns import Column, as_lines
from streamer.files.reading.cells.typed import TYPED, NumberColumn, Stored
from streamer.files.reading.table import Block, Cells, Flags, Floats

CURRENCIES = (
    "usdt|usdc|usd|eur|gbp|gbx|jpy|cny|rmb|chf|cad|aud|nzd|hkd|inr|krw|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|rub|"
    "sgd|twd|try"
)
DECIMAL_MARKS = {"point": ".", "comma": ",", None: None}
"""By what `--decimal` was given."""
LARGEST_STATED = 1e100
"""A larger number stands for the largest float, which feeds write for "none"."""

_MISSING = re.compile(
    r"[-–—−.?*_/\s]*|#?n[./]?[ad]\.?( .*)?|#[\w/]+[!?]?|-?nan|<na>|nat|null|\(null\)|none|nil|\\n|undefined|"
    r"missing|unknown|no data|not available|(bank |market )?(holiday|closed)|k\.\s?a\.|n\.\s?v\.|"
    r"停牌|休市|无|暂无|空"
)
_MONEY = rf"(?:(?:us|hk|nt|[acrs])?[$¢-¥₠-₿]|{CURRENCIES}|rs\.?|kr\.?|fr\.|zł|kč|元|円|원)"
_POWERS = {"k": 3, "tsd": 3, "m": 6, "mm": 6, "mn": 6, "mio": 6, "b": 9, "bn": 9, "mrd": 9, "t": 12}
_POWERS |= {"千": 3, "万": 4, "萬": 4, "亿": 8, "億": 8, "万亿": 12}
_WRITTEN = re.compile(
    rf"(?P<before>[-+(]? ?(?:{_MONEY} ?)?[-+(]?) ?(?P<digits>[.,]?[0-9](?:[0-9.,'’_ ]*[0-9])?[.,]?)"
    rf"(?:e(?P<power>[-+]?[0-9]{{1,4}}))? ?(?:(?P<suffix>{'|'.join(_POWERS)})\.?)?"
    rf" ?(?:{_MONEY}|[%手股])? ?(?P<after>[-)]?)(?: ?{_MONEY})?"
)
_GROUPED = r"[1-9]\d{0,2}(?:G\d{2,3})*G\d{3}|[1-9]\d{0,3}(?:G\d{4}){2,}".replace("G", "[{0}'’_ ]")
_DIGITS = {
    mark: re.compile(rf"(\d*|{_GROUPED.replace('{0}', group)})(?:[{mark}](\d*))?")
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"-?[0-9]+(?:([.,])[0-9]+)?")
_EITHER = re.compile(r"\d([.,])\d{3}")
_FLOATS = msgspec.json.Decoder(list[float])
_LONGEST_MISSING, _LONGEST_NUMBER = 80, 400  # In characters.
_ENOUGH_VOTES = 50


def is_missing(cell: str) -> bool:
    return len(cell) < _LONGEST_MISSING and _MISSING.fullmatch(cell.strip().lower()) is not None


def parse_number(cell: str, mark: str) -> float | None:
    """The number, NaN for a spelling of "missing", or `None` for anything else.

    >>> parse_number("(1.234,5 €)", ","), parse_number("$1.1K", "."), parse_number("1,5", ".")
    (-1234.5, 1100.0, None)
    """
    if (plain := _PLAIN.fullmatch(cell)) and plain[1] in (None, mark):
        return float(cell.replace(",", "."))
    if len(cell) > _LONGEST_NUMBER:
        return None
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().split()).lstrip("'=").strip('"')
    match = _WRITTEN.fullmatch(text.replace("−", "-").replace("–", "-"))
    if match is None:
        if text.lstrip("+-") in ("inf", "infinity", "∞"):
            return math.inf
        return math.nan if is_missing(re.sub(rf"^{_MONEY}|{_MONEY}$", "", text) or text[:1]) else None
    digits = _DIGITS[mark].fullmatch(match["digits"])
    signs = re.sub(r"[^-()]", "", match["before"] + match["after"])
    if digits is None or signs not in ("", "-", "()"):
        return None
    power = int(match["power"] or 0) + _POWERS.get(match["suffix"], 0)
    whole = re.sub(r"\D", "", digits[1])
    value = float(f"{'-' if signs else ''}0{whole}.{digits[2] or 0}e{power}")
    # The largest float, which feeds write for "none", overflows once it has been rounded to fewer digits.
    rounded_up = math.isinf(value) and power == sys.float_info.max_10_exp and whole == "1"
    return math.copysign(sys.float_info.max, value) if rounded_up else value


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    return any(value is not None and value == value for value in (parse_number(cell, m) for m in ".,"))


def parse_numbers(cells: Cells, mark: str) -> tuple[Floats, Flags]:
    """The values, NaN where there is none, and which cells are neither numbers nor missing."""
    junk = np.zeros(len(cells), bool)
    if isinstance(cells, NumberColumn):
        return cells.floats(), junk
    if isinstance(cells, Column) and (decimals := cells.decimals(mark)) is not None:
        return decimals, junk
    text = as_lines(cells)
    if ("," if mark == "." else ".") not in text:
        text = text.replace(",", ".").replace("\n", ",")
        try:
            plain = _FLOATS.decode(f"[{text}]")
        except (msgspec.DecodeError, UnicodeError):
            plain = []
        if len(plain) == len(cells):
            return np.fromiter(plain, float, len(plain)), junk
    known = {cell: parse_number(cell, mark) for cell in set(cells)}
    values = list(map(known.__getitem__, cells))
    if mark == ",":
        pairs = zip(cells, values, strict=True)
        values = [float(cell) if type(cell) is Stored else value for cell, value in pairs]
    if None in known.values():
        junk = np.array([value is None for value in values])
    return np.array(values, float), junk


def written(cells: Cells) -> Cells:
    """Those that somebody wrote as text, which alone have a decimal mark."""
    if isinstance(cells, TYPED):
        return []
    if isinstance(cells, Column) or Stored not in (kinds := set(map(type, cells))):
        return cells
    return [cell for cell in cells if type(cell) is not Stored] if len(kinds) > 1 else []


def mark_votes(columns: Iterable[Cells]) -> Counter[str]:
    """How many cells can be read with only a decimal point, and how many with only a comma."""
    votes: Counter[str] = Counter()
    for cells in columns:
        clear = 0
        for cell in dict.fromkeys(written(cells)):
            if "." in cell or "," in cell:
                plain = _PLAIN.fullmatch(cell) if not _EITHER.search(cell) else None
                marks = [plain[1]] if plain else [m for m in ".," if parse_number(cell, m) is not None]
                if len(marks) == 1:
                    votes[marks[0]] += 1
                if (clear := clear + (len(marks) < 2)) == _ENOUGH_VOTES:
                    break
    return votes


def settle_mark(
    blocks: Iterable[Block], used: Sequence[int], others: Sequence[int], usual: str
) -> str | None:
    """The decimal mark, from as many blocks as it takes. The price comes first among the `used` columns.

    Only numbers such as 1.234 and 1,234 leave it open. If there are no others, one of the `usual` marks
    is taken as a decimal mark, and any other is a question for the user. `None` means that the first
    block has no number for which it matters.
    """
    example, mark = "", ""
    for block in blocks:
        for columns in (used, others):
            if votes := mark_votes(block.columns[index] for index in columns):
                return "," if votes[","] > votes["."] else "."
        cells = [cell for index in used for cell in written(block.columns[index])]
        example = example or next((cell for cell in cells if _EITHER.search(cell) and is_number(cell)), "")
        if not (found := _EITHER.search(example)):
            return None
        mark = found[1]
        ungrouped = any(cell.isdecimal() and len(cell) > 3 for cell in cells)
        if (mark == "." and ("." in usual or ungrouped)) or (mark in usual and block.paused):
            return mark
    if mark in usual:
        return mark
    raise StreamerError(
        f"{example.strip()!r} may have a decimal mark or a thousands separator; "
        "give --decimal point or --decimal comma"
    )
