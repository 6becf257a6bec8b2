"""The sentences that say what is proven of a target's forecasts and intervals."""

from streamer.desk.comparison.evidence import Evidence
from streamer.desk.comparison.panel import Comparison
from streamer.engine.scoring.scoreboard import FORECAST, Scoreboard
from streamer.report import summary, wording
from streamer.report.run import Run
from streamer.text import brief

# An error ratio below this is a gain worth waiting for.
_PROMISING = 0.98


def verdicts(run: Run) -> list[str]:
    """A paragraph for each target, at its shortest horizon."""
    return [verdict(run, board) for board in summary.leading(run.board) or [run.board]]


def verdict(run: Run, board: Scoreboard) -> str:
    """`board` is of one target and horizon."""
    key = board.target, board.horizons[0]
    found = next((each for each in run.comparisons if (each.target, each.horizon) == key and each.bars), None)
    if found is None:
        return wording.verdict_sentence(board)
    if len(board.symbols) == 1:
        sentences = [_alone(board, found)]
    else:
        sentences = [error_sentence(found, wording.baseline_name(board)), _apart(board)]
    if found.interval.p_value is not None:
        sentences.append(interval_sentence(found, f"Its {wording.level_name(board.level)} interval"))
    if run.before.forecasts and found.scored < summary.scored(board):
        sentences.append(f"A checkpoint keeps few past bars, so that goes by the last {span(found)}.")
    return " ".join(filter(None, sentences))


def error_sentence(found: Comparison, rival: str) -> str:
    across = f"Across {found.symbols:,} symbols the" if found.symbols > 1 else "The"
    subject = f"{across} {wording.forecast_name(found.target, found.horizon)}"
    return _claim(subject, "error", rival, found.error, span(found))


def interval_sentence(found: Comparison, subject: str, rival: str = "a simple range") -> str:
    return _claim(subject, "score", rival, found.interval, span(found))


def span(found: Comparison, bars: int | None = None) -> str:
    """How much evidence there is, in days where a day has one outcome. `bars` replaces the number scored."""
    bars = found.bars if bars is None else bars
    if found.days is None or not found.bars:
        return wording.counted(bars, "bar")
    return wording.counted(round(bars * found.days / found.bars), "day")


def _claim(subject: str, measure: str, rival: str, evidence: Evidence, length: str) -> str:
    outcome, ratio = evidence.verdict, evidence.ratio
    if ratio is not None and outcome not in ("better", "worse") and ratio < _PROMISING:
        size = f"its {measure} is {wording.difference(ratio)}"
        return f"{subject} may be better than {rival}: {size}, not yet proven: {length}."
    if outcome == "too few bars":
        return f"{subject} cannot yet be judged beside {rival}: {length}."
    claim = f"{subject} is {outcome} {'from' if outcome == 'no different' else 'than'} {rival}"
    if ratio is None:
        return f"{claim}."
    chance = ", which could be chance" if outcome == "no different" and ratio != 1 else ""
    return f"{claim}: over {length} its {measure} is {wording.difference(ratio)}{chance}."


def _alone(board: Scoreboard, found: Comparison) -> str:
    """One symbol's verdict is the scoreboard's, so that it agrees with the tables."""
    ((name, symbol),) = board.symbols.items()
    score = symbol.models[FORECAST]
    subject = f"On {brief(name)} the {wording.forecast_name(found.target, found.horizon)}"
    evidence = Evidence(score.error_ratio, p_value=score.p_value)
    return _claim(subject, "error", wording.baseline_name(board), evidence, span(found, score.scored))


def _apart(board: Scoreboard) -> str:
    """What the symbols prove on their own, so that a good panel hides no bad symbol."""
    counts = summary.overall(board).verdicts
    parts = [f"{each} on {counts[each]:,}" for each in ("better", "worse") if counts[each]]
    return f"Symbol by symbol, it is proven {' and '.join(parts)}." if parts else ""
