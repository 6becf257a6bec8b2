"""What the server answers on each path. Nothing here changes anything."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from operator import attrgetter
from urllib.parse import parse_qs
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import msgspec
from prometheus_client import make_wsgi_app

from streamer.engine.upkeep.staleness import is_stale
from streamer.monitoring import live, schedule
from streamer.monitoring.health import Health
from streamer.monitoring.latest import LatestForecasts
from streamer.monitoring.metrics import Metrics
from streamer.monitoring.ranking import PageRequest

_OK, _NOT_FOUND, _UNAVAILABLE = "200 OK", "404 Not Found", "503 Service Unavailable"
_JSON = "application/json"
_SYMBOLS_AT_ONCE = 50
_HEADERS = [("Cache-Control", "no-store"), ("X-Content-Type-Options", "nosniff")]

_Answer = tuple[str, str, Iterable[bytes]]
"""The status, the content's type and the content."""


def routes(metrics: Metrics, health: Health) -> WSGIApplication:
    # prometheus-client's own server answers 200 on every path, which would pass any probe.
    exposition: WSGIApplication = make_wsgi_app(metrics.registry)

    def route(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path, method = environ["PATH_INFO"], environ["REQUEST_METHOD"]
        if path == "/metrics":
            return exposition(environ, start_response)
        if method in ("GET", "HEAD") or path in ("/healthz", "/readyz"):
            status, kind, body = _answer(path, _query(environ), metrics, health)
        else:
            status, kind, body = _text("405 Method Not Allowed", "this server only reads; use GET")
        start_response(status, [("Content-Type", kind), ("Allow", "GET, HEAD"), *_HEADERS])
        return [] if method == "HEAD" else body

    return route


def _query(environ: WSGIEnvironment) -> dict[str, list[str]]:
    # WSGI hands bytes over as Latin-1, and curl sends a symbol's UTF-8 without escaping it.
    text = environ.get("QUERY_STRING", "").encode("latin-1").decode(errors="replace")
    return parse_qs(text, keep_blank_values=True)


def _answer(path: str, query: dict[str, list[str]], metrics: Metrics, health: Health) -> _Answer:
    match path:
        case "/healthz":
            fault = health.fault
            return _text(_OK, "ok") if fault is None else _text(_UNAVAILABLE, fault)
        case "/readyz":
            return _text(_OK, "ready") if health.ready else _text(_UNAVAILABLE, "not ready")
        case "/forecasts":
            return _forecasts(metrics.latest, query)
        case "/schedule":
            status, content = schedule.answer(metrics.latest, query)
            content["share"] = metrics.latest.share
            return f"{status.value} {status.phrase}", _JSON, [msgspec.json.encode(content) + b"\n"]
        case "/":
            return _OK, "text/html; charset=utf-8", [live.page()]
        case "/live.js":
            return _OK, "text/javascript; charset=utf-8", [live.script()]
        case "/live.json":
            try:
                request = PageRequest.of(query)
            except msgspec.ValidationError as error:
                return _text("400 Bad Request", str(error))
            return _OK, _JSON, [msgspec.json.encode(live.page_state(metrics.latest, health, request))]
    return _text(_NOT_FOUND, "not found; try /, /forecasts, /schedule, /metrics, /healthz or /readyz")


def _text(status: str, text: str) -> _Answer:
    return status, "text/plain; charset=utf-8", [f"{text}\n".encode()]


def _forecasts(latest: LatestForecasts, query: dict[str, list[str]]) -> _Answer:
    def refusal(status: str, error: str) -> _Answer:
        return status, _JSON, [msgspec.json.encode({"error": error, "share": latest.share}) + b"\n"]

    if unknown := sorted(query.keys() - {"symbol"}):
        return refusal("400 Bad Request", f"unknown parameter {unknown[0]!r}; write /forecasts?symbol=IBM")
    wanted = list(dict.fromkeys(query.get("symbol", ())))
    if missing := [symbol for symbol in wanted if latest.get(symbol) is None]:
        return refusal(_NOT_FOUND, f"this process has no forecast of {missing[0]!r}")
    return _OK, _JSON, _in_pieces(latest, wanted or latest.symbols())


def _in_pieces(latest: LatestForecasts, symbols: list[str]) -> Iterator[bytes]:
    """Encoding thousands of symbols in one call would keep the engine's thread waiting throughout."""
    yield b'{"share":' + msgspec.json.encode(latest.share) + b',"forecasts":['
    remaining, comma = filter(None, map(latest.get, symbols)), b""
    newest, stale = cache(attrgetter("newest_time")), []
    while some := list(islice(remaining, _SYMBOLS_AT_ONCE)):
        records = [record for committed in some for record in committed.records.values()]
        yield comma + msgspec.json.encode(records)[1:-1]
        comma = b","
        stale += [each.symbol for each in some if is_stale(each.records.values(), newest(each.engine))]
    yield b'],"stale":' + msgspec.json.encode(stale) + b"}\n"
