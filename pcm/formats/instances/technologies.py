"""Tell wind and solar plants by the labels that other tools give them."""

import re
from functools import cache


@cache
def weather_of(label: str) -> str:
    """Return "wind" or "solar" for a carrier, fuel or unit type that is one, and else an empty text."""
    if re.search(r"wind|^w$|^wt$", label, re.IGNORECASE):
        return "wind"
    return "solar" if re.search(r"solar|photovolt|(\b|rt|_)pv|^s$", label, re.IGNORECASE) else ""
