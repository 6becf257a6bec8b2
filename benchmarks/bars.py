"""`streamer bars` on a file of trades, beside scripts that read and group it. Start-up is included."""

import io
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.checkouts import children_seconds
from benchmarks.markets import trades_file
from benchmarks.measure import show

PANDAS = """
import sys
import pandas as pd

trades = pd.read_csv(sys.argv[1])
trades["value"] = trades.price * trades["size"]
ends = pd.to_datetime(trades.time, format="ISO8601").dt.floor("5min") + pd.Timedelta("5min")
groups = trades.groupby([ends, "symbol"])
sums = groups[["size", "value"]].sum()
groups.price.ohlc().assign(volume=sums["size"], vwap=sums.value / sums["size"]).to_csv(sys.stdout)
"""

POLARS = """
import sys
import polars as pl

price, size = pl.col("price"), pl.col("size")
ends = pl.col("time").str.to_datetime(time_zone="UTC").dt.truncate("5m").dt.offset_by("5m")
pl.read_csv(sys.argv[1], schema_overrides={"price": pl.Float64}).group_by(ends, "symbol").agg(
    open=price.first(), high=price.max(), low=price.min(), close=price.last(),
    volume=size.sum(), vwap=(price * size).sum() / size.sum(),
).write_csv(sys.stdout)
"""

COMMANDS = {"ours": ["-m", "streamer", "bars"], "pandas": ["-c", PANDAS], "polars": ["-c", POLARS]}
TURNS = 5


def run(name: str, path: Path) -> tuple[float, float, np.ndarray]:
    """Seconds on the clock, seconds of CPU, and the bars' numbers."""
    cpu, start = children_seconds(), time.perf_counter()
    out = subprocess.run([sys.executable, *COMMANDS[name], path], capture_output=True, check=True).stdout
    wall, cpu = time.perf_counter() - start, children_seconds() - cpu
    bars = pd.read_csv(io.BytesIO(out)).sort_values(["symbol", "time"])
    return wall, cpu, bars[["open", "high", "low", "close", "volume", "vwap"]].to_numpy()


def main() -> None:
    path = trades_file()
    # Taking turns keeps a slow spell of the machine from falling on one side.
    turns = [{name: run(name, path) for name in COMMANDS} for _ in range(TURNS)]
    wall, cpu = ({name: min(turn[name][clock] for turn in turns) for name in COMMANDS} for clock in (0, 1))
    for peer, ceiling in (("pandas", 1), ("polars", None)):
        np.testing.assert_allclose(turns[0]["ours"][2], turns[0][peer][2], rtol=1e-12)
        detail = f"{wall['ours']:.2f} s against {wall[peer]:.2f} s"
        detail += f"; CPU {cpu['ours']:.2f} s against {cpu[peer]:.2f} s"
        show(
            f"streamer bars {path.name}, time over {peer}", wall["ours"] / wall[peer], detail, ceiling=ceiling
        )


if __name__ == "__main__":
    main()
