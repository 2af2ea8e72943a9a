"""From cells to seconds: plain numbers, epoch times and calendar times.

Only the gaps between requests matter. So 01/02/2024 is read both day first and month first, and
the user is asked only if both readings fit every row and give different gaps.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.readers.numbers import Numbers, parse
from scenarios.readers.table import Column

TICKS_PER_S = {
    "time": 1.0,  # unless the numbers show otherwise
    "time_s": 1.0,
    "time_ms": 1e3,
    "time_us": 1e6,
    "time_ns": 1e9,
    "time_days": 1 / 86400,
}

_RECENT_S = (6e8, 2.5e9)  # the years 1989 to 2049 as epoch times
_RECENT_DAYS = (32500, 54500)  # and as a spreadsheet's day numbers
_LONGEST_S = 1e10  # three centuries: a larger number has another unit
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CALENDAR = re.compile(
    r"""\[?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\ )?
    (?P<date>(?:\d{1,4}|[a-z]{3,9})[-/.,\ ]+(?:\d\d?|[a-z]{3,9})[-/.,\ ]+\d{1,4})
    (?:[t:,_\ ]+(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>(?:[0-5]\d|60)(?:[.,]\d+)?))?
       \s*(?P<half>[ap]m)?
       \s*(?P<zone>(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?)
    )?\]?""",
    re.VERBOSE,
)

Moment = tuple[float, bool]
"""Microseconds since 1970 (NaN for text that is no time), and whether a zone was given."""


class Times:
    """Reads the batches of one time column, as seconds after the time in its first row."""

    def __init__(self, key: str, time_format: str | None) -> None:
        self._key = key
        self._format = time_format
        self._numbers = Numbers("a time of the same kind as the first row's")
        self._readings: dict[str, Callable[[str], Moment]] = {}  # none: the times are numbers
        self._origins: dict[str, float] = {}
        self._zoned: bool | None = None

    def __call__(self, column: Column) -> NDArray[np.float64]:
        if not self._origins:
            if self._format:
                self._readings = {"format": partial(_formatted, self._format)}
            elif all(np.isnan(parse(column.cells[:1], mark)[0]) for mark in ".,"):
                self._readings = {order: partial(_moment, order) for order in ("dmy", "mdy")}
        return self._from_calendar(column) if self._readings else self._from_numbers(column)

    def _from_numbers(self, column: Column) -> NDArray[np.float64]:
        ticks = self._numbers(column)
        if not self._origins and self._key == "time":
            self._check_unit(column, ticks)
        origin = self._origins.setdefault("number", ticks[0])
        per_s = TICKS_PER_S[self._key]
        column.require(
            (np.abs(ticks) < _LONGEST_S * per_s) & (np.abs(ticks - origin) < _RECENT_S[0] * per_s),
            f"is too large, or decades from the first row, as {self._key!r}. Correct it, name its "
            f"unit in columns ({', '.join(TICKS_PER_S)}), or set time_format if it is a date.",
        )
        gaps_s: NDArray[np.float64] = (ticks - origin) / per_s
        if origin / per_s < _RECENT_S[0]:
            return gaps_s
        return gaps_s.round(3 if self._key == "time_days" else 6)  # finer digits are noise

    def _check_unit(self, column: Column, ticks: NDArray[np.float64]) -> None:
        """Tell epoch times by their size, and notice what a spreadsheet may have done."""
        if _RECENT_DAYS[0] < ticks.min() <= ticks.max() < min(ticks.min() + 366, _RECENT_DAYS[1]):
            raise column.error(
                0,
                "could be seconds, or a spreadsheet's number for a date. "
                "Name the column in columns as time_s or time_days.",
            )
        if ticks[0] > _RECENT_S[0] and re.fullmatch(r"[\d.,]{1,7}E\+\d+", column.cells[0].as_py()):
            raise column.error(0, "has lost digits in a spreadsheet. Save the times in full.")
        for key in ("time_ms", "time_us", "time_ns"):
            if _RECENT_S[0] < ticks[0] / TICKS_PER_S[key] < _RECENT_S[1]:
                self._key = key
                column.table.warn(
                    f"has times too large for seconds. Column {column.name!r} was read as {key}: "
                    "use that key in columns to confirm it."
                )

    def _from_calendar(self, column: Column) -> NDArray[np.float64]:
        gaps_s = {}
        for name, (micros, zoned) in self._moments(column).items():
            gaps_s[name] = (micros - self._origins.setdefault(name, micros[0])) / 1e6
            if np.isnan(micros).any():
                del self._readings[name]
                continue
            self._zoned = zoned[0] if self._zoned is None else self._zoned
            column.require(
                zoned == self._zoned,
                "and the first row differ in whether they give a time zone. Give all or none.",
            )
        if not self._readings:
            raise self._unreadable(column, max(int(np.isnan(g).argmax()) for g in gaps_s.values()))
        first, *others = (gaps_s[name] for name in self._readings)
        for other in others:
            column.require(
                first == other,
                "could be day first or month first. Set time_format, for example "
                '"%d/%m/%Y %H:%M:%S" or "%m/%d/%Y %H:%M:%S".',
            )
        return first

    def _moments(self, column: Column) -> dict[str, tuple[NDArray[np.float64], NDArray[np.bool_]]]:
        """The batch under each reading. pyarrow takes ISO 8601, and Python the rest."""
        for zone in () if self._format else (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                column.cells[:1].cast(pa.timestamp("ns", zone))  # failing on all of them is slow
                nanos = np.asarray(column.cells.cast(pa.timestamp("ns", zone)).cast(pa.int64()))
                iso = ((nanos + 500) // 1000).astype(float), np.full(len(nanos), bool(zone))
                return dict.fromkeys(self._readings, iso)
        distinct = column.cells.dictionary_encode()
        texts, rows = distinct.dictionary.to_pylist(), np.asarray(distinct.indices)
        parsed = {
            name: np.array([*map(read, texts)])[rows] for name, read in self._readings.items()
        }
        return {name: (pairs[:, 0], pairs[:, 1] > 0) for name, pairs in parsed.items()}

    def _unreadable(self, column: Column, index: int) -> InputError:
        if self._format:
            return column.error(index, f"does not fit time_format {self._format!r}. Correct one.")
        return column.error(
            index,
            "is not a number, or a date and time in a known form that fits the other rows. "
            'Correct it, or set time_format, for example "%d/%m/%y %H:%M:%S".',
        )


def _formatted(time_format: str, text: str) -> Moment:
    try:
        time = datetime.strptime(text, time_format)
    except (ValueError, re.error):
        return math.nan, False
    since = time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH
    return since / timedelta(microseconds=1), time.tzinfo is not None


def _moment(order: str, text: str) -> Moment:
    part = _CALENDAR.fullmatch(text.lower())
    if not part or (hour := int(part["hour"] or 0)) > (12 if part["half"] else 23):
        return math.nan, False
    if part["half"]:
        hour = hour % 12 + 12 * (part["half"] == "pm")
    offset = 60 * int(part["hours"] or 0) + int(part["minutes"] or 0)
    minutes = 60 * hour + int(part["minute"] or 0) + (offset if part["sign"] == "-" else -offset)
    micros = round(1e6 * float((part["second"] or "0").replace(",", ".")))
    return (_midnight_s(part["date"], order) + 60 * minutes) * 1e6 + micros, bool(part["zone"])


@lru_cache(maxsize=1024)
def _midnight_s(date: str, order: str) -> float:
    """When a date starts. `order` counts only where the date's own form leaves it open."""
    parts = re.split("[-/., ]+", date)
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha() or "." in date:
        order = "dmy"
    elif "-" in date and len(parts[2]) != 4:
        return math.nan  # 24-01-02 may start with any of the three
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    month_code = "%m" if month.isdigit() else "%b" if len(month) == 3 else "%B"
    year_code = "%Y" if len(year) == 4 else "%y"
    return _formatted(f"%d {month_code} {year_code}", f"{day} {month} {year}")[0] / 1e6
