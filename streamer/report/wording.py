"""The words and number formats that the terminal and the page share."""

from collections.abc import Mapping, Sequence

from streamer.engine.scoring.scoreboard import FORECAST, Counts, Scoreboard, TargetScores
from streamer.report.formats import significant
from streamer.report.summary import VERDICTS, overall
from streamer.text import brief, printable

MISSING = "-"
PROVISIONAL = "provisional"
_TARGETS = {"vwap": "VWAP", "remaining-volume": "remaining volume"}
_MEANINGS = {
    "volatility": "the typical size of the move from now until then",
    "remaining-volume": "from now to the end of the trading day",
}


def target_name(target: str) -> str:
    return _TARGETS.get(target, target)


def target_title(target: str) -> str:
    """The target's name for a heading, and what it is where the name does not say."""
    name = target_name(target)
    return name[0].upper() + name[1:] + (f": {_MEANINGS[target]}" if target in _MEANINGS else "")


def horizon_name(horizon: int) -> str:
    return f"{counted(horizon, 'bar')} ahead"


def forecast_name(target: str, horizon: int) -> str:
    name = f"{'price' if target == 'close' else target_name(target)} forecast"
    return f"{name} {horizon_name(horizon)}" if horizon > 1 and target != "remaining-volume" else name


def level_name(level: float) -> str:
    return f"{level * 100:g}%"


def page_terms(targets: Sequence[str], levels: Sequence[float]) -> dict[str, object]:
    """The names that a page's script needs."""
    return {
        "targets": {
            target: {"name": target_name(target), "title": target_title(target)} for target in targets
        },
        "levels": list(map(level_name, levels)),
    }


def warming_up(bars_needed: int) -> str:
    return f"warming up: needs {counted(bars_needed, 'more bar')}" if bars_needed else "warming up"


def baseline_name(board: Scoreboard) -> str:
    """Of the board's first target. The board must have a symbol."""
    return _first_result(board).baseline


def error_meaning(board: Scoreboard) -> str:
    """What the error ratio of the board's first target is."""
    loss = _first_result(board).loss
    return f"{'RMSE' if loss == 'squared error' else loss} over that of {baseline_name(board)}"


def allowance(board: Scoreboard) -> str:
    made = counted(board.comparisons, "comparison")
    return f"Verdicts allow for chance over {made}, those of members apart from the forecasts'."


def _first_result(board: Scoreboard) -> TargetScores:
    return next(iter(board.symbols.values())).results[0]


def verdict_sentence(board: Scoreboard) -> str:
    """Whether the published forecast beats its baseline."""
    if not board.symbols:
        return "No bar was forecast, so there is nothing to score."
    subject = f"the {forecast_name(board.target, board.horizons[0])}"
    baseline = baseline_name(board)
    summary = overall(board)
    found = [(verdict, n) for verdict in VERDICTS[:3] if (n := summary.verdicts[verdict])]
    if not found:
        return f"Too few bars were scored to say whether {subject} beats {baseline}."
    (verdict, n), *others = found
    claim = f"{subject} is {verdict} {'from' if verdict == 'no different' else 'than'} {baseline}"
    error = "" if summary.error_ratio is None else f"its error is {difference(summary.error_ratio)}"

    if len(board.symbols) == 1:
        ((name, symbol),) = board.symbols.items()
        bars = counted(symbol.models[FORECAST].scored, "bar")
        chance = ", which could be chance" if verdict == "no different" and "%" in error else ""
        return f"On {brief(name)} {claim}" + (f": over {bars} {error}{chance}." if error else ".")

    total = len(board.symbols)
    share = f"{n:,} of {total:,}" if n < total else "both" if total == 2 else f"all {total:,}"
    parts = [f"T{claim[1:]} on {share} symbols", *(f"{other} on {m:,}" for other, m in others)]
    sentence = f"{', '.join(parts[:-1])} and {parts[-1]}" if others else parts[0]
    if unjudged := summary.verdicts["too few bars"]:
        sentence += f", with too few bars to judge {unjudged:,}"
    return sentence + (f"; on average {error}." if error else ".")


def difference(ratio: float) -> str:
    if ratio >= 2:
        return f"{ratio:.3g} times as large"
    gap = abs(ratio - 1)
    if gap < 0.00005:
        return "the same"
    return f"{gap:.{2 if gap < 0.01 else 1}%} {'lower' if ratio < 1 else 'higher'}"


def work_done(counts: Counts, total: Counts) -> str:
    """How many forecasts a run made, apart from those that its checkpoint already counted."""
    made = f"{counted(counts.forecasts, 'forecast')} from {counted(sum(counts.events.values()), 'event')}"
    if total.forecasts == counts.forecasts:
        return f"{made}."
    return f"{made} in this run; {total.forecasts:,} in all."


def troubles(counts: Counts) -> dict[str, dict[str, int]]:
    """What went wrong, by kind and then by reason, commonest first."""
    failures = {
        f"{model}: {reason}": n for model, reasons in counts.failures.items() for reason, n in reasons.items()
    }
    return {
        "Rejected events": _commonest_first(counts.rejected),
        "Failed fits": _commonest_first(failures),
        "Fallbacks to the reference solver": _commonest_first(counts.fallbacks),
    }


def _commonest_first(counts: Mapping[str, int]) -> dict[str, int]:
    return {printable(name): n for name, n in sorted(counts.items(), key=lambda item: -item[1]) if n}


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def ratio(value: float | None) -> str:
    return MISSING if value is None else f"{value:.4f}" if value < 100 else f"{value:.3g}"


def percent(value: float | None) -> str:
    return MISSING if value is None else f"{value:.1%}"


def duration(seconds: float | None) -> str:
    """Three figures, in the unit that suits.

    >>> duration(0.0000912), duration(0.0009999), duration(4321.0)
    ('91.2 µs', '1 ms', '4,320 s')
    """
    if seconds is None:
        return MISSING
    seconds = significant(seconds, 3)
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:,g} {unit}"
