"""Time zones by name, and the days that a market can clear in them."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pcm.errors import Fault, InputError
from pcm.system.series import HOUR_S, midnight_s
from pcm.wording import nearest_hint, shown


def zone_named(timezone: str, file: str = "") -> ZoneInfo:
    """Return the time zone with this IANA name, or refuse it."""
    try:
        return ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        hint = nearest_hint(str(timezone), sorted(available_timezones()))
        remedy = hint if hint.startswith("The nearest") else "Use an IANA name, such as America/New_York"
        raise InputError(Fault(f"Unknown timezone {shown(timezone)}", remedy, file)) from None


def is_whole_hours(day: date, timezone: str) -> bool:
    """Return whether a local day lasts a whole number of hours, as an hourly market needs."""
    length_s = midnight_s(day + timedelta(1), timezone) - midnight_s(day, timezone)
    return length_s > 0 and length_s % HOUR_S == 0


def check_days(timezone: str, first_day: date, days: int) -> None:
    """Refuse days that the clock cuts to a part of an hour, or skips."""
    for day in (first_day + timedelta(number) for number in range(days)):
        if not is_whole_hours(day, timezone):
            hours = (midnight_s(day + timedelta(1), timezone) - midnight_s(day, timezone)) / HOUR_S
            raise InputError(
                Fault(
                    f"In {timezone}, {day} lasts {hours:g} hours, which an hourly market cannot clear",
                    "Leave that day out, or give the system a timezone whose clock changes by whole hours",
                )
            )
