"""Plans as tables to read, and as CSV."""

import math
from collections.abc import Iterator, Sequence

from streamer.config import Settings
from streamer.desk.orders.columns import plain_columns, slice_columns
from streamer.desk.orders.order import Order
from streamer.desk.orders.planning import Plan
from streamer.desk.orders.prior import FEWEST_DAYS
from streamer.desk.orders.record import Misses
from streamer.desk.orders.wording import amount, chance_text, percent
from streamer.files.rows import text_cell
from streamer.report import formats
from streamer.report.wording import MISSING, counted
from streamer.times import to_datetime

HOW_TO_UPDATE = (
    "To get the updated plan, ask again after each bar with the order's --start and what is --done: "
    "from a --checkpoint, or at /schedule on a running job's --metrics-port."
)
NO_BARS_FOR_A_RECORD = "The record on past days needs their bars, which a checkpoint does not keep."
_LEAST_MISS = 1e-9


def csv_lines(plans: Sequence[Plan]) -> Iterator[str]:
    """The header first."""
    columns = plain_columns(plans)
    yield ",".join(columns)
    yield from (",".join(map(_cell, row)) for row in zip(*columns.values(), strict=True))


def slice_lines(plan: Plan, settings: Settings) -> list[str]:
    order = plan.order
    if not len(plan.times):
        return [f"{order.name}: all {amount(order.quantity)} is done, and the window is over"]
    clock = formats.TimeFormat.of(settings, [to_datetime(time) for time in plan.times.tolist()])
    clock = formats.TimeFormat(settings.zone, timespec=clock.timespec)
    columns = slice_columns([plan])
    names = ("time", "quantity", "done", "market_volume", "participation", "left")
    rows = [
        (f"Bar ending ({settings.timezone})", "Quantity", "Done", "Market volume", "Participation", "Left")
    ]
    for time, quantity, done, volume, share, left in zip(
        *(columns[name].tolist() for name in names), strict=True
    ):
        cells = (
            _quantity(quantity),
            f"{done:.1%}",
            formats.volume(volume),
            _participation(share),
            _quantity(left),
        )
        rows.append((clock.full(to_datetime(time)), *cells))
    return [*_heading(plan, clock), "", *_aligned(rows)]


def no_record(order: Order) -> str:
    return f"{order.name} has no record yet: that starts after its first {FEWEST_DAYS} days."


def record_lines(order: Order, misses: Misses) -> list[str]:
    rows = [
        (
            name,
            f"{miss:.2f} bp",
            f"{miss / misses.baseline:.2f}" if misses.baseline > _LEAST_MISS else MISSING,
        )
        for name, miss in (
            ("Updated after each bar", misses.updated),
            ("Fixed at the start", misses.fixed),
            ("The 20-day mean", misses.baseline),
            ("Equal slices", misses.equal),
        )
    ]
    what = "a whole-day order" if order.start is None and order.end is None else "this order"
    heading = f"{order.name}: how far {what} was from the VWAP, over {counted(misses.days, 'past day')}"
    lines = [heading, "", *_aligned([("Schedule", "Mean miss", "Ratio"), *rows])]
    if order.max_participation is not None:
        lines += ["", f"  The updated plan finished under the cap on {misses.finished:.0%} of those days."]
    return lines


def _heading(plan: Plan, clock: formats.TimeFormat) -> list[str]:
    order, market = plan.order, plan.volumes.sum().item()
    heading = f"{order.name}: {order.side + ' ' if order.side else ''}{amount(order.to_do)}"
    if order.done:
        heading += f" more of {amount(order.quantity)}"
    if order.start is None and order.end is None:
        heading += " over the next trading day" if plan.is_next_day else " over the rest of the day"
    else:
        start, end = (clock.short(to_datetime(each)) for each in plan.window)
        heading += f" in the window from {start} to {end}"
    if market:
        heading += f", {percent(order.to_do / market)} of an expected {formats.volume(market)}"
    lines = [heading + (" (provisional)" if plan.is_provisional else "")]
    if order.max_participation is not None and plan.finish_probability is not None:
        left = f" At the expected volume, {amount(plan.left)} will be left." if plan.left else ""
        chance = chance_text(plan.finish_probability)
        lines.append(
            f"Its chance of finishing under the cap of {percent(order.max_participation)} is {chance}.{left}"
        )
    return lines


def _cell(value: object) -> str:
    if isinstance(value, str):
        return text_cell(value)
    return "" if value is None or value != value else str(value).lower()


def _quantity(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.8g}"


def _participation(share: float) -> str:
    return MISSING if math.isnan(share) else f"{share:,.2%}"


def _aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["   ".join(("  " + row[0].ljust(first), *map(str.rjust, row[1:], others))) for row in rows]
