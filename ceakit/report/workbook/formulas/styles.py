"""How cells look."""

from __future__ import annotations

from typing import Any

_GREY, _BLUE, _LINE = "#595959", "#0033CC", "#8C8C8C"
_HEAD = {"bold": True, "bg_color": "#DDE5F0", "text_wrap": True, "bottom": 1, "valign": "bottom"}
_INPUT = {"bg_color": "#FFF6CC", "font_color": _BLUE, "border": 1, "border_color": _LINE}
_STYLES: dict[str, dict[str, Any]] = {
    "text": {"indent": 1},
    "wrapped": {"text_wrap": True, "indent": 1},
    "title": {"bold": True, "font_size": 14},
    "strong": {"bold": True},
    "verdict": {"bold": True, "indent": 1, "font_color": "#1B6B32"},
    "note": {"font_color": _GREY, "italic": True},
    "owner": {"font_color": _GREY, "italic": True, "text_wrap": True, "align": "right"},
    "group": {"bold": True, "font_color": "#1F3864", "left": 1},
    "link": {"font_color": _BLUE, "underline": 1, "indent": 1},
    "head": _HEAD | {"indent": 1},
    "head number": _HEAD | {"align": "right"},
    "aside": {"font_color": _GREY, "align": "right"},
    "aside text": {"font_color": _GREY, "indent": 1},
    "input": _INPUT,
    "selector": _INPUT | {"bold": True},
    "notice": {"indent": 1, "font_color": "#1B6B32"},
    "difference": {"num_format": "0.0E+00", "align": "right"},
    "chance": {"num_format": "0.0%", "align": "right"},
    "general": {},
    "count": {"num_format": "0"},
    "probability": {"num_format": "0.000000"},
    "money": {"num_format": "#,##0.00", "align": "right"},
    "effect": {"num_format": "#,##0.000000", "align": "right"},
    "amount": {"num_format": "#,##0.00####"},
}
ALARM = {"font_color": "#FFFFFF", "bg_color": "#C00000"}
NOTICE = {"font_color": "#C00000", "bold": True}


def properties(style: str, typed: bool) -> dict[str, Any]:
    """``typed`` marks a number that is no formula and no input."""
    if style.startswith("branch "):
        found: dict[str, Any] = {"indent": int(style.split()[1])}
    elif style.endswith(" total"):
        found = _STYLES[style.removesuffix(" total")] | {"bold": True}
    else:
        found = _STYLES[style]
    found = found | {"align": "left"} if "indent" in found else found
    return {"valign": "top"} | found | ({"font_color": _BLUE} if typed else {})
