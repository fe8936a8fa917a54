"""Defined names and sheet names that Excel accepts, made from any text."""

from __future__ import annotations

import re
import unicodedata

# Cell addresses in either style, the truth values, and names that Excel itself acts on.
_RESERVED = re.compile(
    r"[a-z]{1,3}\d+$|(r|c|rc)(\d|$)|(true|false|print_area|print_titles)$|auto_|\d|$", re.IGNORECASE
)
#: The length of a tab, and the signs on it that tell one group from another.
_TAB, _SIGNS = 31, "<>≤≥=≠+-%"


class Names:
    """Gives each text a defined name of its own. Excel ignores case."""

    def __init__(self) -> None:
        self._taken: dict[str, int] = {}

    def unique(self, text: str) -> str:
        stem = _letters(text, "_")[:200]
        if _RESERVED.match(stem) or stem.lower().startswith("xl"):
            stem = f"in_{stem}".rstrip("_")
        name, key = stem, stem.upper().casefold()
        while (folded := name.upper().casefold()) in self._taken:
            self._taken[key] += 1
            name = f"{stem}_{self._taken[key]}"
        self._taken[folded] = 1
        return name


def sheet_name(start: str, text: str) -> str:
    """``start``, which is unique, and as much of ``text`` as fits on a tab.

    Of a path through a tree, a long first name leaves room for the branches.
    """
    first, _, rest = (_letters(part, " ", _SIGNS) for part in text.partition(" › "))
    room = _TAB - len(start) - 1
    if rest:
        first = first[: max(room - len(rest) - 1, room // 2)].strip()
    return " ".join(filter(None, (start, first, rest)))[:_TAB].strip()


def _letters(text: str, gap: str, signs: str = "") -> str:
    def kept(character: str) -> bool:
        letter = unicodedata.category(character) in ("Lu", "Ll", "Lo")
        return character in f"0123456789{signs}" or (letter and ord(character) < 0xD800)

    spaced = "".join(c if kept(c) else " " for c in unicodedata.normalize("NFKC", text))
    return gap.join(spaced.split())
