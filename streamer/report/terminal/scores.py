"""The scores in a terminal: the published forecast's, and on request its members'."""

from collections.abc import Iterator, Mapping, Sequence

from rich.text import Text

from streamer.engine.scoring.scoreboard import FORECAST, Score, Scoreboard
from streamer.report import summary, wording
from streamer.report.terminal.layout import Row, table
from streamer.text import printable

_MAX_MEMBER_ROWS = 16
_EXTREMES = 5
_MAX_HORIZONS = 6
# A bar that makes more of a symbol's error than this is pointed out.
_SWAMPING_SHARE = 0.5
_TALLY = ("Better", "No different", "Worse", "Too few")


def score_lines(
    leading: Sequence[Scoreboard], boards: Mapping[tuple[str, int], Scoreboard], width: int, members: bool
) -> Iterator[Text]:
    """`leading` has each target's board at its shortest horizon, and `boards` has them all."""
    scored = [board for board in leading if summary.scored(board)]
    for board in scored:
        own = [each for (target, _), each in boards.items() if target == board.target]
        title = f"Scores of {wording.target_name(board.target)}"
        if board.target != "remaining-volume" and (len(own) > 1 or board.horizons[0] > 1):
            title += f", {wording.horizon_name(board.horizons[0])}"
        yield Text(title, style="bold")
        yield Text(f"Error is {wording.error_meaning(board)}: below 1 is smaller.", style="dim")
        rows = sum(len(summary.contenders(symbol)) for symbol in board.symbols.values())
        if members and (len(board.symbols) == 1 or rows <= _MAX_MEMBER_ROWS):
            yield from _every_model(board, width)
        else:
            yield from _symbols(board, width)
            yield from _models(board, width) if members else ()
        if len(own) > 1:
            yield Text()
            yield from _horizons(own, width)
        yield from _quantiles(own, width)
        yield from _swamped(board)
        yield Text()
    if scored:
        notes = [f"Coverage is how often the {wording.level_name(scored[0].level)} interval held."]
        if scored[0].comparisons > 1:
            notes.append(wording.allowance(scored[0]))
        more = "--scores writes every score."
        notes.append(more if members else f"--members adds each model's row, and {more}")
        yield Text(" ".join(notes), style="dim")
        yield Text()


def _swamped(board: Scoreboard) -> Iterator[Text]:
    published = {name: symbol.models[FORECAST] for name, symbol in board.symbols.items()}
    names = [
        name
        for name, s in published.items()
        if s.p_value is not None and (s.worst_bar_share or 0) > _SWAMPING_SHARE
    ]
    if names:
        listed = printable(", ".join(names), 100)
        yield Text(
            f"One bar, such as a split, makes most of the error and hides the rest: {listed}.", "yellow"
        )


def _every_model(board: Scoreboard, width: int) -> Iterator[Text]:
    rows = []
    for name, symbol in board.symbols.items():
        (first, published), *models = summary.contenders(symbol).items()
        coverage = wording.percent(symbol.interval.coverage)
        rows.append(Row([printable(name, 64), printable(first, 24), *_cells(published), coverage]))
        rows += [Row(["", printable(model, 24), *_cells(score)], style="dim") for model, score in models]
    yield from table(("Symbol", "Model", "Scored", "Error", "Verdict", "Hit rate", "Coverage"), rows, width)


def _symbols(board: Scoreboard, width: int) -> Iterator[Text]:
    shown = list(board.symbols)
    if len(shown) > 2 * _EXTREMES:
        errors = {name: symbol.models[FORECAST].error_ratio for name, symbol in board.symbols.items()}
        ranked = [name for _, name in sorted((e, name) for name, e in errors.items() if e is not None)]
        shown = list(dict.fromkeys(ranked[:_EXTREMES] + ranked[-_EXTREMES:]))
        yield Text(f"The {len(shown)} of {len(board.symbols):,} symbols with the lowest and highest errors:")
    symbols = []
    for name in shown:
        symbol = board.symbols[name]
        coverage = wording.percent(symbol.interval.coverage)
        symbols.append(Row([printable(name, 64), *_cells(symbol.models[FORECAST]), coverage]))
    yield from table(("Symbol", "Scored", "Error", "Verdict", "Hit rate", "Coverage"), symbols, width)


def _models(board: Scoreboard, width: int) -> Iterator[Text]:
    yield Text()
    coverage = wording.percent(summary.coverage(board))
    yield Text(f"Over all {len(board.symbols):,} symbols, whose coverage is {coverage}:")
    models = [
        Row(
            [
                printable(name, 64),
                wording.ratio(each.error_ratio),
                *_tally(each),
                wording.percent(each.hit_rate),
            ]
        )
        for name, each in summary.by_model(board).items()
    ]
    yield from table(("Model", "Mean error", *_TALLY, "Hit rate"), models, width)


def _horizons(boards: Sequence[Scoreboard], width: int) -> Iterator[Text]:
    """The published forecast's record at each horizon."""
    alone = len(boards[0].symbols) == 1
    rows = []
    for board in summary.evenly_spaced(boards, _MAX_HORIZONS):
        overall = summary.overall(board)
        verdicts = list(map(str, overall.verdicts)) if alone else _tally(overall)
        coverage = wording.percent(summary.coverage(board))
        rows.append(Row([str(board.horizons[0]), wording.ratio(overall.error_ratio), *verdicts, coverage]))
    middle = ("Error", "Verdict") if alone else ("Mean error", *_TALLY)
    yield from table(("Bars ahead", *middle, "Coverage"), rows, width)


def _quantiles(boards: Sequence[Scoreboard], width: int) -> Iterator[Text]:
    """Each quantile's record over all symbols."""
    rows = [
        Row(
            [
                wording.level_name(each.probability),
                str(board.horizons[0]),
                f"{each.scored:,}",
                f"{each.breach_rate:.2%}",
                f"{min(each.probability, 1 - each.probability):.2%}",
                f"{each.pinball:.3g}",
            ]
        )
        for board in summary.evenly_spaced(boards, _MAX_HORIZONS)
        for each in summary.quantiles(board)
    ]
    if rows:
        yield Text()
        yield from table(("Quantile", "Bars", "Scored", "Breached", "Expected", "Pinball loss"), rows, width)


def _tally(each: summary.Summary) -> list[str]:
    return [f"{each.verdicts[verdict]:,}" for verdict in summary.VERDICTS]


def _cells(score: Score) -> tuple[str, ...]:
    verdict = score.verdict or ""
    return f"{score.scored:,}", wording.ratio(score.error_ratio), verdict, wording.percent(score.hit_rate)
