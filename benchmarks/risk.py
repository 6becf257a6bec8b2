"""Quantiles, books and chances of touching, on real daily bars from bar 500, beside three peers.

`python -m benchmarks.risk pinball` prints only the losses over filtered historical simulation's, with one
quick model. `peers`, `books`, `touch` and `cost` pick the other parts.
"""

import logging
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import streamer
from benchmarks import risk_peers
from benchmarks.markets import daily_panel, random_bars, run_command, write_csv
from benchmarks.measure import market_data, show
from streamer.desk.risk.backtest import pinball
from streamer.desk.risk.chance import reach

START, HORIZONS, TAILS, TOUCHES = 500, (1, 10), (0.01, 0.99), (0.05, 0.1, 0.25)
US, MARKETS = "us_stocks_adjusted", ("us_stocks_adjusted", "india_stocks", "coins")
US_CEILINGS, OTHER_CEILING = {(1, 0.01): 0.96, (10, 0.01): 1.0, (10, 0.99): 0.95}, 1.1
SPELLS = {
    "all": ("1900", "2100"),
    "2008": ("2008-09-01", "2008-12-31"),
    "March 2020": ("2020-02-20", "2020-03-31"),
}
BOOKS, BOOK_SIZE = 6, 10
# The close's quantiles hardly depend on the one-step models.
QUICK = {"models": ["quick-ridge"], "progress": False, "workers": 1, "threads": 0}


@cache
def records_of(market: str, probabilities: tuple[float, ...], targets: str = "close") -> pd.DataFrame:
    settings = {"targets": targets, "horizons": HORIZONS, "quantiles": probabilities}
    return streamer.replay(daily_panel(market), **settings, **QUICK).outcomes


def tail_forecasts(market: str, with_all_peers: bool) -> Iterator[pd.DataFrame]:
    """Each forecaster's quantile of the simple return, beside the `actual` one."""
    for symbol, records in records_of(market, TAILS).groupby("symbol"):
        moves = np.log(records[records.horizon == 1].observed).diff()
        garch = risk_peers.gjr_garch(moves, START, HORIZONS, TAILS) if with_all_peers else {}
        for horizon, own in records.groupby("horizon"):
            for p in TAILS:
                peers = {"simulation": risk_peers.simulation(moves, horizon, p)}
                if with_all_peers:
                    peers["RiskMetrics"] = risk_peers.riskmetrics(moves, horizon, p)
                    peers["GJR-GARCH-t"] = garch[horizon, p]
                table = own[["time"]].assign(symbol=symbol, horizon=horizon, probability=p)
                table["actual"] = own.actual / own.observed - 1
                table["Streamer"] = own[f"quantile:{p}"] / own.observed - 1
                yield table.assign(**{name: np.expm1(each) for name, each in peers.items()})[START:].dropna()


def scores(table: pd.DataFrame) -> pd.DataFrame:
    """Each forecaster's pinball loss over the simulation's, and its breaches, as means over the symbols."""
    rows = []
    for (_, horizon, p), own in table.groupby(["symbol", "horizon", "probability"]):
        side = -1 if p < 0.5 else 1
        loss, limits = side * own.actual.to_numpy(), side * own.loc[:, "Streamer":]
        losses = limits.apply(lambda var: pinball(loss, var.to_numpy(), min(p, 1 - p)))  # noqa: B023
        rows += [
            (horizon, p, name, losses[name] / losses.simulation, (loss > limits[name]).mean())
            for name in limits
        ]
    found = pd.DataFrame(rows, columns=["horizon", "probability", "by", "pinball", "breached"])
    return found.groupby(["horizon", "probability", "by"]).mean()


def pinball_ratios() -> None:
    for market in MARKETS:
        found = scores(pd.concat(tail_forecasts(market, False))).xs("Streamer", level="by")
        for (horizon, p), row in found.iterrows():
            show(
                f"Pinball loss over the simulation's, {market}, {p:.0%} at {horizon} bars",
                row.pinball,
                f"breached {row.breached:.2%}",
                ceiling=US_CEILINGS.get((horizon, p)) if market == US else OTHER_CEILING,
            )


def peers() -> None:
    for market in MARKETS:
        table = pd.concat(tail_forecasts(market, True))
        for spell, (first, last) in SPELLS.items():
            if len(own := table[table.time.between(first, last)]):
                print(f"{market}, {spell}: pinball loss over the simulation's, and the share breached")
                print(scores(own).unstack("by").round(3).to_string())


def books() -> None:
    random, bars = np.random.default_rng(0), daily_panel(US)
    returns, rows = bars.pivot(index="time", columns="symbol", values="close"), []
    for kind in ("long", "long-short") * BOOKS:
        sizes = random.uniform(0.2, 1, BOOK_SIZE) * (1 if kind == "long" else np.resize([1, -1], BOOK_SIZE))
        held = pd.Series(sizes, random.choice(returns.columns, BOOK_SIZE, replace=False))
        found = streamer.risk(bars[bars.symbol.isin(held.index)], held.to_dict(), horizons=HORIZONS, **QUICK)
        gains = returns[held.index].pct_change() @ held
        for horizon, own in found.history[found.history.symbol.isna()].groupby("horizon"):
            own = own.set_index("time")
            for name in ("riskmetrics", "simulation"):
                own[name] = pd.Series(-getattr(risk_peers, name)(gains, horizon, 0.01), gains.index)
            own = own[returns.index[START] :].dropna(subset="loss")
            rows += [
                (spell, horizon, kind, *_book_scores(own[slice(*ends)])) for spell, ends in SPELLS.items()
            ]
    names = ["breached", "RiskMetrics'", "simulation's", "pinball over that", "shortfall"]
    table = pd.DataFrame(rows, columns=["spell", "horizon", "kind", *names])
    print(f"{BOOKS} random books of each kind, of {BOOK_SIZE} US stocks, at 99%")
    print(table.groupby(["spell", "horizon", "kind"], sort=False).mean().round(4).to_string())
    for kind, own in table.query("spell == 'all' and horizon == 1").groupby("kind"):
        for name, low, high in (("breached", 0.007, 0.014), ("shortfall", 0.88, 1.12)):
            show(f"The lowest of the {kind} books, {name}", own[name].min(), "one day", floor=low)
            show(f"The highest of the {kind} books, {name}", own[name].max(), "one day", ceiling=high)


def _book_scores(own: pd.DataFrame) -> tuple[float, ...]:
    breached = own[["var", "riskmetrics", "simulation"]].lt(own.loss, axis=0)
    ratio = pinball(own.loss, own["var"], 0.01) / pinball(own.loss, own.simulation, 0.01)
    return *breached.mean(), ratio, own.loss[breached["var"]].mean() / own.es[breached["var"]].mean()


def touch() -> None:
    """A bound with a chance p of being touched lies `reach` times as far as the quantile p / 2."""
    probabilities = tuple(each for p in TOUCHES for each in (p / 2, 1 - p / 2))
    tables = {}
    for market in MARKETS:
        records, rows = records_of(market, probabilities, "close,volatility"), []
        for symbol, bars in daily_panel(market).groupby("symbol"):
            own = dict(list(records[records.symbol == symbol].groupby(["target", "horizon"])))
            past = np.log(bars[["close", "low", "high"]].div(bars.close.shift(), axis=0)).to_numpy().T
            past = np.vstack([past, own["volatility", 1].forecast.shift()])
            for horizon in HORIZONS:
                rows += _touches(bars, past, own["close", horizon], horizon)
        tables[market] = pd.DataFrame(rows, columns=["horizon", "side", "chance", "touched", "bars"])
    for market, table in (tables | {"all": pd.concat(tables.values())}).items():
        sums = table.groupby(["horizon", "side", "chance"]).sum()
        shares = (sums.touched / sums.bars).unstack()
        print(f"{market}: how often a bound was touched\n{shares.round(3).to_string()}")
        show(f"The largest miss, {market}", (shares - shares.columns).abs().max(axis=None), "", ceiling=0.02)


def _touches(bars: pd.DataFrame, past: np.ndarray, made: pd.DataFrame, horizon: int) -> list[tuple]:
    starts, close = np.arange(START, len(bars), 50), bars.close.to_numpy()[START:-horizon]
    reaches = np.repeat([reach(*past[:, max(t - 999, 1) : t + 1], horizon) for t in starts], 50, 0)[
        : len(close)
    ]
    rows = []
    for side, sign, extremes, far in (
        ("low", -1, bars.low, reaches[:, 0]),
        ("high", 1, bars.high, reaches[:, 1]),
    ):
        furthest = (sign * extremes).rolling(horizon).max().to_numpy()[START + horizon :]
        for p in TOUCHES:
            quantile = made[f"quantile:{p / 2 if sign < 0 else 1 - p / 2}"].to_numpy()[START:-horizon]
            rows.append(
                (horizon, side, p, (furthest >= sign * (close + far * (quantile - close))).sum(), len(close))
            )
    return rows


def cost(symbols: int = 500, days: int = 2520) -> None:
    frame = random_bars(days, symbols)
    frame["time"] = pd.bdate_range("2010-01-04", periods=days, tz="UTC").repeat(symbols)
    with tempfile.TemporaryDirectory() as folder:
        path = write_csv(frame, Path(folder) / "bars.csv")
        replay, risk = (run_command(command, path, "--workers", 1) for command in ("replay", "risk"))
    for index, (name, unit) in enumerate((("Time", "s"), ("Memory", "MB"))):
        detail = f"{symbols} symbols of {days} days: {risk[index]:.0f} {unit} and {replay[index]:.0f} {unit}"
        show(f"{name} of a book's risk, over its replay's", risk[index] / replay[index], detail, ceiling=2)


PARTS = {"pinball": pinball_ratios, "peers": peers, "books": books, "touch": touch, "cost": cost}


def main(*parts: str) -> None:
    logging.getLogger("streamer").setLevel(logging.ERROR)
    for part in parts or PARTS:
        if part == "cost" or market_data() is not None:
            PARTS[part]()
        else:
            print(f"Skipped {part}: it needs MARKET_DATA.")


if __name__ == "__main__":
    main(*sys.argv[1:])
