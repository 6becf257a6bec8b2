"""Times as a market's clocks show them, and numbers as its instrument is quoted."""

import math
from calendar import MONDAY, SATURDAY, SUNDAY
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import pairwise
from statistics import median

import msgspec

from streamer.config import Settings
from streamer.times import DAY

_DAILY_SPACING = timedelta(hours=20)
_MOST_FIGURES = 10
_MOST_DECIMALS = 12
_SMALLEST_PRICE = 1e-12
# Many vendors pass their prices through 32-bit floats, which leaves noise of about this share.
_FLOAT32_NOISE = 1.2e-7
_SUFFIXES = ((1e12, "T"), (1e9, "B"), (1e6, "M"))


class TimeFormat(msgspec.Struct, frozen=True):
    """Writes one symbol's times: in the market's zone, or as dates if its bars are daily.

    >>> from zoneinfo import ZoneInfo
    >>> times = TimeFormat(ZoneInfo("America/New_York"))
    >>> moment = datetime(2024, 3, 14, 20, 0, tzinfo=UTC)
    >>> times.full(moment), times.short(moment)
    ('2024-03-14 16:00', '14 Mar 16:00')
    """

    zone: tzinfo = UTC
    daily: bool = False
    bare_dates: bool = True
    """Whether a daily bar stamped 00:00Z is of that date, and does not end the day before."""
    timespec: str = "minutes"

    @classmethod
    def of(cls, settings: Settings, times: Sequence[datetime]) -> "TimeFormat":
        """The format that suits bars at `times`."""
        length = settings.bar_length
        if length is not None:
            daily = length >= DAY
        elif len(times) > 1:
            daily = all(later - earlier >= _DAILY_SPACING for earlier, later in pairwise(times))
        else:
            daily = all(each.time() == time.min for each in times)
        if any(each.microsecond for each in times):
            timespec = "milliseconds"
        else:
            timespec = "seconds" if any(each.second for each in times) else "minutes"
        return cls(settings.zone, daily, _are_bare_dates(times, length is not None), timespec)

    def local(self, moment: datetime) -> datetime:
        """What the market's clocks show, with no zone. For a daily bar, the start of its date."""
        if not self.daily:
            return moment.astimezone(self.zone).replace(tzinfo=None)
        is_bare_date = self.bare_dates and moment.time() == time.min
        within = moment if is_bare_date else (moment - timedelta.resolution).astimezone(self.zone)
        return datetime.combine(within.date(), time.min)

    def seconds(self, moment: datetime) -> float:
        """`local` as seconds since 1970, for a page's script."""
        return self.local(moment).replace(tzinfo=UTC).timestamp()

    def full(self, moment: datetime) -> str:
        local = self.local(moment)
        return local.date().isoformat() if self.daily else local.isoformat(" ", self.timespec)

    def short(self, moment: datetime) -> str:
        """Without the year, where there is a time of day."""
        if self.daily:
            return self.full(moment)
        local = self.local(moment)
        return f"{local.day} {local:%b} {local.time().isoformat(self.timespec)}"


def _are_bare_dates(times: Sequence[datetime], are_built: bool) -> bool:
    """The weekdays tell, as a week of bars stamped at their ends runs from Tuesday to Saturday.

    Where they do not, it is the bars that the engine built which end at midnight.
    """
    weekdays = {each.weekday() for each in times}
    if len(weekdays) > 1 and SUNDAY not in weekdays and (MONDAY in weekdays) != (SATURDAY in weekdays):
        return MONDAY in weekdays
    return not are_built


def price_decimals(prices: Sequence[float]) -> int:
    """How many decimals the instrument is quoted to. Prices that were never rounded get about six figures.

    >>> price_decimals([1631.25, 1631.5]), price_decimals([185.63999938964844]), price_decimals([100 / 7])
    (2, 2, 4)
    """
    size = max(map(abs, prices), default=0.0)
    if size < _SMALLEST_PRICE:
        return _MOST_DECIMALS + 1 if size else 2
    whole_figures = math.floor(math.log10(size)) + 1
    for decimals in range(max(_MOST_FIGURES - whole_figures, 0) + 1):
        # At a step as fine as the noise, every number would look rounded.
        noise = _FLOAT32_NOISE * size
        tolerance = noise if 10.0**-decimals > 2.5 * noise and _are_noisy(prices, decimals) else 1e-13 * size
        misfits = sum(abs(price - round(price, decimals)) > tolerance for price in prices)
        if misfits <= len(prices) // 20:
            return decimals
    moves = [abs(later - earlier) for earlier, later in pairwise(prices) if later != earlier]
    decimals = 6 - whole_figures
    if moves:
        decimals = min(decimals, 2 - math.floor(math.log10(median(moves))))
    return max(decimals, 0)


def _are_noisy(prices: Sequence[float], decimals: int) -> bool:
    """Whether there are enough prices, or the step is coarse enough, for a near fit to be no accident."""
    chance = 2 * _FLOAT32_NOISE * max(map(abs, prices)) * 10.0**decimals
    return bool(chance ** len(set(prices)) < 0.01)


def price(value: float, decimals: int) -> str:
    is_extreme = abs(value) >= 1e12 or decimals > _MOST_DECIMALS
    return f"{value:.6g}" if is_extreme else f"{value:z.{decimals}f}"


def volume(value: float) -> str:
    """
    >>> volume(0.03125), volume(48.0), volume(12345.6), volume(999_999.7), volume(28_412_000)
    ('0.0312', '48', '12,346', '1.000M', '28.41M')
    """
    if value < 100:
        return f"{value:.3g}"
    if round(value) < 1e6:
        return f"{value:,.0f}"
    value = significant(value, 4)
    unit, suffix = next(each for each in _SUFFIXES if value >= each[0])
    return f"{value / unit:#.4g}".rstrip(".") + suffix


def volatility(value: float) -> str:
    """A percentage, to three figures.

    >>> volatility(0.012), volatility(0.00043219), volatility(0.0)
    ('1.20%', '0.0432%', '0%')
    """
    return f"{100 * value:#.3g}".rstrip(".") + "%" if value else "0%"


def significant(value: float, figures: int) -> float:
    """Rounded to so many figures.

    >>> significant(12345.6, 3), significant(0.012345, 2)
    (12300.0, 0.012)
    """
    return float(f"{value:.{figures}g}")
