"""Recent bars and the fan ahead, as a plotly figure."""

import html
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from numbers import Integral
from typing import TYPE_CHECKING, Any

from streamer.config import choices
from streamer.errors import StreamerError
from streamer.report import wording
from streamer.report.fan import Fan, fan_of
from streamer.report.view import PRICES, TargetView, views_of
from streamer.text import brief, printable

if TYPE_CHECKING:
    from streamer.engine.core import Engine

_DEFAULT_SYMBOLS = 6
_MAX_PANELS = 40
_PANEL_HEIGHT = 280
_TICKS = 3
# A figure cannot know its notebook's theme, so it has no background, and colours that show on either.
_INK, _ACCENT, _RULE = "#7a8494", "#3b82dc", "rgba(128, 136, 150, 0.2)"


def plot_forecasts(
    engine: "Engine",
    symbols: str | Sequence[str] | None = None,
    target: str | None = None,
    bars: int | None = None,
) -> Any:
    """A plotly figure with a panel for each symbol and target. Closed hours take no room.

    Parameters
    ----------
    engine
        Whose forecasts to draw.
    symbols
        One symbol or several. The default is the first six.
    target
        The target to draw. The default is all.
    bars
        How many recent bars to show, of the 256 that are kept. The default suits the longest horizon.

    Examples
    --------
    >>> from streamer import Bar, Engine
    >>> with Engine() as engine:
    ...     _ = engine.process(Bar("IBM", 0, close=161.5))
    >>> plot_forecasts(engine).data[0].y
    (161.5,)
    """
    from plotly.subplots import make_subplots

    bars = None if bars is None else choices.whole("bars", bars)
    views, note = _chosen(engine, symbols, target)
    height = _PANEL_HEIGHT * len(views) + 90
    figure = make_subplots(len(views), subplot_titles=list(map(_title, views)), vertical_spacing=90 / height)
    figure.update_annotations(x=0, xanchor="left", font_size=13)
    listed: set[str] = set()
    for row, view in enumerate(views, 1):
        fan = fan_of(view, bars)
        labels = _labels(fan, view)
        for trace in _answering(fan, labels):
            group = trace.setdefault("legendgroup", trace["name"])
            is_new = trace.pop("showlegend", True) and group not in listed
            figure.add_trace(trace | {"showlegend": is_new}, row=row, col=1)
            if is_new:
                listed.add(group)
        _mark(figure, fan, row)
        # So few that they keep apart on a phone, as a figure cannot know its width.
        ticks = labels[:: -(len(labels) * 2 // (2 * _TICKS - 1) + 1)]
        figure.update_xaxes(type="category", categoryarray=labels, tickvals=ticks, row=row, col=1)
        figure.update_yaxes(_value_axis(fan), title_text=fan.unit, row=row, col=1)
    figure.update_xaxes(showgrid=False, tickangle=0, automargin=True, ticklabelstandoff=4)
    figure.update_yaxes(gridcolor=_RULE, zeroline=False, automargin=True, ticklabelstandoff=6)
    figure.update_layout(
        template="none",
        height=height,
        margin={"l": 10, "r": 10, "t": 70, "b": 20},
        font={"color": _INK, "size": 12, "family": "system-ui, sans-serif"},
        paper_bgcolor="rgba(0, 0, 0, 0)",
        plot_bgcolor="rgba(0, 0, 0, 0)",
        hovermode="x unified",
        hoverlabel={"bgcolor": "white", "font_color": "#1d2430"},
        barmode="overlay",
        legend={
            "orientation": "h",
            "yref": "container",
            "y": 1,
            "yanchor": "top",
            "x": 0,
            "title_text": note,
            "tracegroupgap": 0,
        },
    )
    return figure


def _chosen(
    engine: "Engine", symbols: str | Sequence[str] | None, target: str | None
) -> tuple[list[TargetView], str]:
    """The views to draw, and a note if some symbols are left out unasked."""
    known, note = sorted(symbol for symbol in engine.symbols if engine.latest(symbol)), ""
    if target is not None and target not in engine.settings.targets:
        raise StreamerError(f"{target!r} was not forecast; choose from {', '.join(engine.settings.targets)}")
    if symbols is None:
        symbols = known[:_DEFAULT_SYMBOLS]
        if len(known) > len(symbols):
            note = f"The first {len(symbols)} of {len(known):,} symbols"
    # A ticker such as 600519 may come as a number.
    names = [str(symbols)] if isinstance(symbols, str | Integral) else list(map(str, symbols))
    if unknown := [name for name in names if name not in known]:
        listed = printable(", ".join(known), 200) or "none"
        raise StreamerError(f"there is no forecast of {unknown[0]!r}; the symbols are {listed}")
    views = [view for name in names for view in views_of(engine, name) if target in (None, view.target)]
    if not views:
        raise StreamerError("there is no forecast to plot")
    if len(views) > _MAX_PANELS:
        raise StreamerError(f"a figure holds {_MAX_PANELS} panels, not {len(views)}; choose fewer symbols")
    return views, note


def _as_text(text: str) -> str:
    """plotly reads a label as a subset of HTML, and text between dollar signs as LaTeX."""
    return html.escape(text, quote=False).replace("$", "&#36;")


def _mark(figure: Any, fan: Fan, row: int) -> None:
    for place, label in fan.marks:
        figure.add_vline(place, line={"color": _INK, "width": 1, "dash": "dot"}, row=row, col=1)
        corner = {"y": 1, "yref": "y domain", "xanchor": "right", "yanchor": "top", "showarrow": False}
        figure.add_annotation(x=place, text=_as_text(label), **corner, row=row, col=1)


def _title(view: TargetView) -> str:
    parts = [f"<b>{_as_text(brief(view.symbol))}</b> {wording.target_name(view.target)}"]
    if not view.records[0].ready:
        parts += [wording.PROVISIONAL] * (view.records[0].lower is not None)
        parts.append(wording.warming_up(view.bars_needed))
    elif not view.times.daily:
        parts.append(f"{view.times.zone} time")
    return ", ".join(parts)


def _labels(fan: Fan, view: TargetView) -> list[str]:
    labels, seen = [], Counter[str]()
    for place, seconds in enumerate(fan.times):
        if seconds is None:
            label = f"+{wording.counted(place + 1 - len(fan.observed), 'bar')}"
        else:
            local = datetime(1970, 1, 1) + timedelta(seconds=seconds)
            label = str(local.date()) if view.times.daily else local.isoformat(" ", view.times.timespec)
        # The hour that repeats as summer time ends still needs places of its own.
        labels.append(label.replace(" ", "<br>", seconds is not None) + "\N{ZERO WIDTH SPACE}" * seen[label])
        seen[label] += 1
    return labels


def _traces(fan: Fan, labels: list[str]) -> Iterator[dict[str, Any]]:
    past, ahead = labels[: len(fan.observed)], [labels[place] for place in fan.places]
    if fan.columns:
        yield {"type": "bar", "name": "Traded", "x": past, "y": fan.observed, "marker": {"color": _INK}}
        yield {"type": "bar", "name": "To come", "x": ahead, "y": fan.forecast, "marker": {"color": _ACCENT}}
        return
    mode = "lines" if len(past) > 1 else "markers"
    yield {
        "name": "Actual",
        "x": past,
        "y": fan.observed,
        "mode": mode,
        "line": {"color": _INK, "width": 1.8},
    }
    for depth, band in enumerate(fan.bands):
        shade = f"rgba(59, 130, 220, {0.16 + 0.2 * depth / len(fan.bands):.2f})"
        name = f"{wording.level_name(band.level)} interval"
        edge = {"x": ahead, "mode": "lines", "line": {"width": 0, "color": shade}, "legendgroup": name}
        yield edge | {"name": f"{name}, from", "y": band.lower, "showlegend": False}
        yield edge | {"name": name, "y": band.upper, "fill": "tonexty", "fillcolor": shade}
    if ahead:
        marker = {"size": [0] + [5] * (len(ahead) - 1), "opacity": 1, "line": {"width": 0}}
        style = {"mode": "lines+markers", "line": {"color": _ACCENT, "width": 2}, "marker": marker}
        yield {"name": "Forecast", "x": ahead, "y": fan.forecast} | style


def _answering(fan: Fan, labels: list[str]) -> list[dict[str, Any]]:
    """The fan opens at the last bar, for which nothing was forecast, so one unseen trace answers for all."""
    if fan.columns or not fan.places:
        return list(_traces(fan, labels))
    form, past = _value_axis(fan)["hoverformat"], len(fan.observed)
    ranges = "".join(
        f"<br>{wording.level_name(band.level)}: "
        f"%{{customdata[{2 * n}]:{form}}} to %{{customdata[{2 * n + 1}]:{form}}}"
        for n, band in enumerate(fan.bands)
    )
    bounds = list(zip(*(ends[1:] for band in fan.bands for ends in (band.lower, band.upper)), strict=True))
    texts = ["Actual: %{y}"] * past + [f"Forecast: %{{y}}{ranges}"] * len(bounds)
    answers = {
        "name": "Answers",
        "x": labels[:past] + [labels[place] for place in fan.places[1:]],
        "y": fan.observed + fan.forecast[1:],
        "customdata": [()] * past + bounds,
        "hovertemplate": [f"{text}<extra></extra>" for text in texts],
    }
    unseen = {"mode": "lines", "line": {"width": 0}, "showlegend": False}
    return [*(trace | {"hoverinfo": "skip"} for trace in _traces(fan, labels)), answers | unseen]


def _value_axis(fan: Fan) -> dict[str, Any]:
    if fan.target in PRICES:
        return {"hoverformat": f".{fan.decimals}f", "exponentformat": "none"}
    if fan.target == "volatility":
        return {"hoverformat": ".3~p", "tickformat": ".3~p", "rangemode": "tozero"}
    return {"hoverformat": ",.4~r", "rangemode": "tozero"}
