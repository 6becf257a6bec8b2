"""Comparing whole tables of records."""

import numpy as np

from streamer.desk.comparison.losses import Follower, Judged, losses
from streamer.desk.comparison.outcomes import Key, Table, Track, tracks
from streamer.desk.comparison.panel import Comparison, LossSums, compared
from streamer.desk.period import Period
from streamer.errors import StreamerError
from streamer.text import printable

_SAME_OUTCOME = 1e-6


def compare_tables(table: Table, other: Table | None, period: Period) -> list[Comparison]:
    """The forecasts made in `period`, beside those of `other` for the same bars, or else their baselines."""
    rivals = None if other is None else {key: (rows, track) for key, rows, track in tracks(other)}
    ledgers = []
    for key, rows, track in tracks(table):
        if rivals is not None and key not in rivals:
            continue
        judged, level, rival = Follower(key).settle(track), table["level"].item(rows[0]), None
        judged = judged.take(np.flatnonzero(period.holds(judged.track.time)))
        if other is not None and rivals is not None:
            their_rows, theirs = rivals[key]
            judged, rival = _matched(key, judged, Follower(key).settle(theirs))
            if other["level"].item(their_rows[0]) != level:
                rival = rival._replace(lower=np.full(len(rival.time), np.nan))
        ledgers.append(LossSums(key))
        ledgers[-1].add(judged, losses(key.target, level, judged, rival))
    if not ledgers:
        raise StreamerError(
            "there is no forecast to compare"
            if other is None
            else "the two runs have no symbol, target and horizon in common"
        )
    return compared(ledgers)


def _matched(key: Key, own: Judged, other: Judged) -> tuple[Judged, Track]:
    """The forecasts that both made at one time, of one outcome."""
    _, ours, theirs = np.intersect1d(own.track.time, other.track.time, True, return_indices=True)
    is_same = np.isclose(own.actual[ours], other.actual[theirs], _SAME_OUTCOME, 0.0)
    if 2 * is_same.sum() < len(is_same):
        raise StreamerError(
            f"the two runs saw different values of {printable(key.symbol)}'s {printable(key.target)}; "
            "compare runs over the same bars"
        )
    return own.take(ours[is_same]), other.track.take(theirs[is_same])
