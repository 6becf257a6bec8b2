"""`GET /schedule`: an order's plan from committed state."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from streamer.desk.orders.basket import require_target, require_volume
from streamer.desk.orders.columns import plain_columns
from streamer.desk.orders.order import checked_terms, order_of
from streamer.desk.orders.planning import Plan, plan
from streamer.desk.orders.wording import cautions
from streamer.errors import StreamerError, UsageError
from streamer.monitoring.latest import LatestForecasts
from streamer.text import NAME_WIDTH
from streamer.times import format_time


def answer(latest: LatestForecasts, query: Mapping[str, Sequence[str]]) -> tuple[HTTPStatus, dict[str, Any]]:
    """The status, and what to send as JSON."""
    try:
        given = _single_values(query)
        committed = latest.get(given.get("symbol", "").strip())
        zone = "UTC" if committed is None else committed.engine.settings.timezone
        terms = checked_terms(given, zone)
        order = order_of({"id": terms.get("symbol"), **terms})
        if committed is None:
            return HTTPStatus.NOT_FOUND, {"error": f"this process has no forecast of {order.symbol!r}"}
        require_target(committed.engine.settings.targets)
        outlook = require_volume(latest.outlooks.get(committed.engine, order.symbol))
        now = max(latest.outlooks.now, outlook.time)
        return HTTPStatus.OK, _described(plan(order, outlook, now), now)
    except StreamerError as error:
        return HTTPStatus.BAD_REQUEST, {"error": str(error)}
    except TimeoutError:
        return HTTPStatus.SERVICE_UNAVAILABLE, {"error": "the state is not committed yet; ask again"}


def _single_values(query: Mapping[str, Sequence[str]]) -> dict[str, str]:
    for name, values in query.items():
        if len(values) > 1:
            raise UsageError(
                f"{name[:NAME_WIDTH]!r} is given {len(values)} times; ask for one order at a time"
            )
    return {name: value for name, (value,) in query.items()}


def _described(made: Plan, now: int) -> dict[str, Any]:
    columns = plain_columns([made])
    return {
        "symbol": made.order.symbol,
        "time": format_time(now),
        "start": format_time(made.window.start),
        "end": format_time(made.window.end),
        "next": made.slices.item(0) if made.has_begun else None,
        "left": made.left,
        "finish_probability": made.finish_probability,
        "provisional": made.is_provisional,
        "warnings": cautions(made),
        "slices": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
    }
