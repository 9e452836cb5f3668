"""The objects in a row that are not built in. They are those of pyarrow's `to_pylist`."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from importlib.util import find_spec
from typing import Any, NamedTuple
from uuid import UUID

__all__ = ["Decimal", "MonthDayNano", "timedelta"]

from_ordinal = date.fromordinal


class MonthDayNano(NamedTuple):
    """An interval."""

    months: int
    days: int
    nanoseconds: int


def uuid(stored: bytes) -> UUID:
    return UUID(bytes=stored)


def time_of_day(count: int, per_second: int) -> time:
    return (datetime(1970, 1, 1) + timedelta(0, 0, count * 10**6 // per_second)).time()


def _zone(name: str) -> tzinfo:
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)?", name):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        if name == "UTC":
            return timezone.utc
        # As a KeyError, it would pass for an absent key.
        raise ValueError(
            f"the time zone {name!r} is not known here; install tzdata, or leave its column out "
            "with columns="
        ) from error


def epoch(zone: str | None) -> tuple[datetime, tzinfo | None]:
    """What a timestamp counts from, and the zone that it must then be moved to."""
    if zone is None or zone == "UTC":
        return datetime(1970, 1, 1, tzinfo=_zone(zone) if zone else None), None
    return datetime(1970, 1, 1, tzinfo=timezone.utc), _zone(zone)


def _delta(nanoseconds: int) -> timedelta:
    if nanoseconds % 1000:
        raise ValueError(
            f"a time of {nanoseconds} ns is finer than Python's datetime; install pandas, or ask "
            "for an Arrow table"
        )
    return timedelta(0, 0, nanoseconds // 1000)


def fine_durations() -> Callable[[int], Any]:
    """What makes a duration of nanoseconds, which only pandas has a type for."""
    if not find_spec("pandas"):
        return _delta
    import pandas

    return lambda count: pandas.Timedelta(count, "ns")


def fine_timestamps(zone: str | None) -> Callable[[int], Any]:
    """Likewise, a timestamp."""
    start, shown = epoch(zone)
    if find_spec("pandas"):
        import pandas

        return lambda count: pandas.Timestamp(count, tz=shown or start.tzinfo, unit="ns")
    if shown:
        return lambda count: (start + _delta(count)).astimezone(shown)
    return lambda count: start + _delta(count)
