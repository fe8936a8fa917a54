"""Folds many states into a few boxes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from ceakit.analysis.diagrams.moves import Moves
from ceakit.declare.nodes.attributes import attributes_of
from ceakit.errors import unknown
from ceakit.wording import listing

_MOST_BOXES = 32
_MOST_ARROWS = 60
# With more arrows for each box than this, a folding shows less than a coarser one would.
_TIDY_ARROWS = 1.5

#: For each state's label, the text of the box that stands for it.
Folding = dict[str, str]
#: The states that have the same attributes are a family. Plain labels are the family of none.
Family = frozenset[str]
Kept = dict[Family, list[str]]


class Folder:
    """Ways to fold one model's states. Each comes with words that say how it was made."""

    def __init__(self, moves: Moves) -> None:
        self._dead = {label for label, state in moves.states.items() if state.dead}
        self._own = {label: attributes_of(state.key) for label, state in moves.states.items()}
        self._names: Kept = {}
        for own in self._own.values():
            self._names.setdefault(frozenset(own), list(own))
        # Moves to death are not counted, since many of them are drawn as one.
        self._pairs = {move[:2] for move in moves.probabilities if move[1] not in self._dead}

    def fits(self, folding: Folding, *, tidy: bool = False) -> bool:
        """Whether boxes and arrows would be legible."""
        boxes = len(set(folding.values()))
        if boxes > _MOST_BOXES:
            return False
        ends = {(folding[source], folding[target]) for source, target in self._pairs}
        arrows = len({frozenset(pair) for pair in ends if pair[0] != pair[1]})
        return arrows <= (min(_TIDY_ARROWS * boxes, _MOST_ARROWS) if tidy else _MOST_ARROWS)

    def by(self, by: str | Iterable[str]) -> tuple[Folding, str]:
        """Keep apart the attributes named."""
        asked = list(by) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
        known = list(dict.fromkeys(name for names in self._names.values() for name in names))
        for name in asked:
            if name not in known:
                raise unknown("attribute", name, known)
        kept = {family: [n for n in names if n in asked] for family, names in self._names.items()}
        return self._folded(kept), f"by {listing(asked) or 'no attribute'}"

    def automatic(self) -> tuple[Folding, str]:
        """The most detailed folding that fits, or none at all."""
        unfolded = {label: label for label in self._own}
        if self.fits(unfolded):
            return unfolded, ""
        for kept in self._choices():
            if self.fits(folding := self._folded(kept)):
                names = dict.fromkeys(name for names in kept.values() for name in names)
                return folding, f"by {listing(names) or 'the attributes that they have'}"
        firsts = {family: names[:1] for family, names in self._names_that_change().items()}
        for folding in (unfolded, self._folded(firsts)):
            series = {text: re.sub(r"\d+(\.\d+)?", "#", text) for text in folding.values()}
            sizes = Counter(series.values())
            merged = {k: series[t] if sizes[series[t]] > 1 else t for k, t in folding.items()}
            if len(sizes) > 2 and self.fits(merged):
                return merged, "with # for any number"
        return unfolded, ""

    def _choices(self) -> Iterator[Kept]:
        """Attributes to keep: as many as stay tidy, in the order declared; or else any one."""
        changing = self._names_that_change()
        kept: Kept = {family: [] for family in changing}
        for depth in range(max(map(len, changing.values()))):
            for family, names in changing.items():
                if len(kept[family]) == depth < len(names):
                    finer = kept | {family: names[: depth + 1]}
                    kept = finer if self.fits(self._folded(finer), tidy=True) else kept
        if not any(kept.values()):
            for family, names in changing.items():
                yield from (kept | {family: [name]} for name in names)
        if any(kept.values()) or len(kept) > 2:
            yield kept

    def _names_that_change(self) -> Kept:
        """Only an attribute that some move changes gives arrows to draw."""
        changed: set[tuple[Family, str]] = set()
        for source, target in self._pairs:
            old, new = self._own[source], self._own[target]
            if old.keys() == new.keys():
                changed.update((frozenset(old), name) for name in old if old[name] != new[name])
        return {
            family: [name for name in names if (family, name) in changed] or names[:1]
            for family, names in self._names.items()
        }

    def _folded(self, kept: Kept) -> Folding:
        several = sum(map(bool, self._names)) > 1
        folding = {}
        for label, own in self._own.items():
            names, keep = self._names[frozenset(own)], kept[frozenset(own)]
            parts = [f"{name}={own[name]}" for name in names if name in keep]
            if not keep:
                parts = [f"any {', '.join(names)}"]
            elif several and names[0] not in keep:
                # Its first attribute says which family a box is of.
                parts.insert(0, f"{names[0]}=any")
            dead = " (dead)" if label in self._dead else ""
            folding[label] = label if len(keep) == len(own) else ", ".join(parts) + dead
        return folding
