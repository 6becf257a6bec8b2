"""Deciding whether the day, the month or the year comes first."""

import re
import time
from collections import Counter
from collections.abc import Iterable

import numpy as np

from streamer.errors import StreamerError
from streamer.files.reading.cells.stamps import Digits, parse_stamps
from streamer.files.reading.table import Cells
from streamer.times import DAY

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_CLEARLY_LONGER = 5
_MONTH = r"(19|20)\d\d(0\d|1[0-2])"
_DOTTED = re.compile(r"\D*\d\d?\. ?\d\d?\. ?\d")


def stated_order(header: str) -> str | None:
    """The order that a header spells out.

    >>> stated_order("Date (MM/DD/YYYY)")
    'mdy'
    """
    spelled = re.search(r"(dd|mm|yy)\W?(dd|mm)\W?(dd|yy)", header.lower())
    order = "".join(part[0] for part in spelled.groups()) if spelled else None
    return order if order in ORDERS else None


class _Reading:
    """The dates so far, as one order reads them."""

    def __init__(self) -> None:
        self.impossible = 0
        self.distance = 0
        self.steps: Counter[int] = Counter()
        self.last: list[int] = []

    def add(self, days: list[int], impossible: int) -> None:
        steps = np.diff(self.last + days)
        self.impossible += impossible
        self.distance += int(np.abs(steps).sum())
        self.steps.update(np.sign(steps).tolist())
        self.last = days[-1:] or self.last

    @property
    def sorted(self) -> bool:
        return not (self.steps[1] and self.steps[-1])


def settle_order(columns: Iterable[tuple[Cells, bool]], digits: Digits) -> str:
    """The order, from as much of the column as it takes. Each part comes with whether a pipe paused there."""
    readings = {order: _Reading() for order in ORDERS}
    example, differ = "", False
    left = list(ORDERS)
    for cells, paused in columns:
        seen = {}
        for order, reading in readings.items():
            stamps = parse_stamps(cells, digits, order)
            possible = stamps.valid & ~stamps.wrong_weekday
            if order == "ymd":
                possible &= stamps.time < time.time_ns() + 366 * DAY
            seen[order] = (stamps.time[stamps.needs_order & possible] // DAY).tolist()
            reading.add(seen[order], int((stamps.needs_order & ~possible).sum()))
        if stamps.needs_order.any():
            example = example or cells[int(stamps.needs_order.argmax())].strip()
        left = _likely(readings, example)
        differ = differ or any(seen[order] != seen[left[0]] for order in left)
        if len(left) == 1 or (paused and _DOTTED.match(example)):
            break
    if re.fullmatch(_MONTH, example) and len(left) == 1 and _months(cells):
        raise StreamerError(
            f"{example!r} may be a month or a day; write months as 2024-01, or give --date-order"
        )
    in_order = [order for order in left if readings[order].sorted]
    if len(left) == 1 or not (differ or (paused and _DOTTED.match(example))):
        return left[0]
    if len(in_order) == 1:
        return in_order[0]
    if "dmy" in left and _DOTTED.match(example):
        return "dmy"  # Nobody who writes dates with dots puts the month first.
    raise StreamerError(
        f"the date {example!r} may be {' or '.join(ORDERS[order] for order in left)}, and no other row "
        f"settles it; give {' or '.join(f'--date-order {order}' for order in left)}"
    )


def _months(cells: Cells) -> bool:
    return all(re.fullmatch(rf"{_MONTH}|\D*", cell.strip()) for cell in cells)


def _likely(readings: dict[str, _Reading], example: str) -> list[str]:
    """The orders that make the fewest dates impossible."""
    orders = [
        order for order in readings if order != "ymd" or not re.search(r"\d\W\d\d?\W\d{4}|\d{8}", example)
    ]
    fewest = min(readings[order].impossible for order in orders)
    left = [order for order in orders if readings[order].impossible == fewest]
    if "ymd" in left and len(left) > 1:
        # With two digits for the year, the wrong end for it makes a year pass from one day to the next.
        first, last = readings["ymd"].distance, min(readings[order].distance for order in left[:-1])
        if first > _CLEARLY_LONGER * last:
            return left[:-1]
        if last > _CLEARLY_LONGER * first:
            return ["ymd"]
    return left
