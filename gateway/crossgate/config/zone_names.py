"""Time zones by the names that Java, .NET and the operating system give them."""

import os
import re
from contextlib import suppress
from functools import lru_cache

from pydantic import TypeAdapter, ValidationError

from .values import TimeZone

_OFFSET = re.compile(r"(?:gmt|utc) ?([+-])(\d\d?)(?::?00)?", re.ASCII)
# Windows' names, less their " Standard Time", and Java's abbreviations.
_ZONES = {
    "America/New_York": ("eastern",),
    "America/Chicago": ("central", "cst"),
    "America/Denver": ("mountain",),
    "America/Los_Angeles": ("pacific", "pst"),
    "America/Phoenix": ("us mountain",),
    "America/Indiana/Indianapolis": ("us eastern",),
    "America/Halifax": ("atlantic",),
    "America/Mexico_City": ("central standard time (mexico)",),
    "America/Bogota": ("sa pacific",),
    "America/Santiago": ("pacific sa",),
    "America/Sao_Paulo": ("e. south america", "bet"),
    "America/Argentina/Buenos_Aires": ("argentina",),
    "Atlantic/Reykjavik": ("greenwich",),
    "Europe/London": ("gmt standard time",),
    "Europe/Berlin": ("w. europe",),
    "Europe/Paris": ("romance", "ect"),
    "Europe/Budapest": ("central europe",),
    "Europe/Warsaw": ("central european",),
    "Europe/Bucharest": ("gtb",),
    "Europe/Chisinau": ("e. europe",),
    "Europe/Helsinki": ("fle",),
    "Europe/Istanbul": ("turkey",),
    "Europe/Moscow": ("russian",),
    "Africa/Cairo": ("egypt",),
    "Africa/Lagos": ("w. central africa",),
    "Africa/Johannesburg": ("south africa",),
    "Asia/Jerusalem": ("israel",),
    "Asia/Riyadh": ("arab",),
    "Asia/Dubai": ("arabian",),
    "Asia/Karachi": ("pakistan",),
    "Asia/Kolkata": ("india", "ist"),
    "Asia/Bangkok": ("se asia",),
    "Asia/Singapore": ("singapore",),
    "Asia/Shanghai": ("china", "ctt"),
    "Asia/Taipei": ("taipei",),
    "Asia/Seoul": ("korea",),
    "Asia/Tokyo": ("tokyo", "jst"),
    "Australia/Perth": ("w. australia",),
    "Australia/Brisbane": ("e. australia",),
    "Australia/Sydney": ("aus eastern", "aet"),
    "Pacific/Auckland": ("new zealand",),
    "UTC": ("z", "gmt", "coordinated universal time"),
}
_BY_NAME = {name: zone for zone, names in _ZONES.items() for name in names}


@lru_cache
def zone_named(text: str) -> str | None:
    """The IANA name."""
    name = " ".join(text.lower().split())
    if offset := _OFFSET.fullmatch(name):
        text = f"Etc/GMT{'-' if offset[1] == '+' else '+'}{int(offset[2])}"  # POSIX counts westwards
    elif zone := _BY_NAME.get(name) or _BY_NAME.get(name.removesuffix(" standard time")):
        return zone
    with suppress(ValidationError):
        return TypeAdapter[str](TimeZone).validate_python(text)
    return None


def local_zone() -> str | None:
    name = os.environ.get("TZ", "").removeprefix(":") or os.path.realpath("/etc/localtime")
    return zone_named(name.rpartition("zoneinfo/")[2]) if name != "/etc/localtime" else None
