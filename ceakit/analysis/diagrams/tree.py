"""The decision tree as a diagram, shortened step by step until it can be read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from ceakit.analysis.diagrams.payoffs import Payoffs
from ceakit.analysis.diagrams.values import Values, chosen
from ceakit.analysis.result import Picture, Result
from ceakit.arguments import flag
from ceakit.declare.expressions.formulas import formula
from ceakit.declare.expressions.scopes import Scope
from ceakit.declare.nodes.attributes import attributes_of
from ceakit.declare.nodes.decisions import Decision
from ceakit.declare.nodes.markov import Start
from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.declare.nodes.splits import Split, split_of_chance
from ceakit.declare.nodes.trees import Chance, bare
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.plots.diagrams.tree import NOT_CHOSEN, Twig, draw_tree
from ceakit.wording import number, period

_MOST_ROWS = 32
#: Of many strategies, a few are drawn as soon as all would not fit on a page.
_PAGE_ROWS = 24
_MOST_STRATEGIES = 12
_MOST_EXAMPLES = 4
_MOST_BRANCHES = 12
_MOST_LEVELS = 7

_REPEATED = (
    "A numbered node is drawn in full once, and stands for the same branches elsewhere, where "
    "their payoffs may differ."
)
_ALIKE = "So may their probabilities."
_COLLAPSED = "Only a few strategies of each shape are drawn."
_ADVICE = "Pass strategy=... to see a strategy's own tree."
_CUT = "Parts marked … are left out for lack of room."
_ENDS = {"chance": "chance node", "decision": "decision", "leaf": "payoff"}


#: For each subgroup, the same point of the tree that is run, in which decisions have choices.
_Decided = tuple[tuple[str, Any], ...]


class _Arm(NamedTuple):
    label: str
    probability: float | None
    formula: str
    to: _Shape


@dataclass(frozen=True, eq=False)
class _Shape:
    """A subtree. Those with one ``exact`` look alike; with one ``rough``, but for numbers."""

    kind: str
    text: str
    arms: tuple[_Arm, ...]
    exact: int
    rough: int


def tree_diagram(
    evaluator: Evaluator, strategy: str | Iterable[str] | None = None, *, values: bool = True
) -> Result:
    """The decision tree with its base-case probabilities, rolled back to the preferred strategy.

    A tree too large to read has its repeated subtrees, and then its strategies of the same shape,
    drawn once; the notes say so.

    Args:
        strategy: One name or several. By default, all.
        values: False draws the structure alone, and does not run the model.

    Returns:
        A row for each branch drawn: its ``probability``, ``formula`` and what it ``leads_to``. With
        ``values``, also the discounted ``cost`` and ``effect`` that one person who takes the branch
        can expect from the start of the tree, their ``net_benefit`` if there is a threshold, and
        whether the branch is the ``preferred`` one at a decision.

    >>> import ceakit as ck
    >>> scan = ck.Chance({"ill": ck.Branch(0.2, cost=500), "well": ck.REST}, cost=100, qaly=1)
    >>> ck.Model({"scan": scan}).tree_diagram().table["cost"].tolist()
    [200.0, 600.0, 100.0]
    """
    values = flag(values, "values")
    with evaluator.structure.lock:
        known = Values(evaluator)
        reader = _Reader(known, evaluator)
        trees = {
            name: reader.strategy(name, tree) for name, tree in chosen(evaluator, strategy).items()
        }
    payoffs = Payoffs(evaluator, list(trees)) if values else None
    attempts = [(None, _MOST_LEVELS), ("exact", _MOST_LEVELS)]
    attempts += [("rough", levels) for levels in range(_MOST_LEVELS, -1, -1)]
    for match, levels in attempts:
        sketch = _Sketch(match, levels)
        root = sketch.decision(trees, payoffs.foremost if payoffs else [])
        if root is not None:
            break
    assert root is not None  # With no levels, there is a row for each of a few strategies.
    columns = ["strategy", "path", "probability", "formula", "leads_to"]
    rows = [row for twig in root.twigs for row in _rows(twig, twig.label, ())]
    table = pd.DataFrame(rows, columns=columns).astype({"probability": float})
    notes, headings = list(sketch.notes), None
    if payoffs is not None:
        root, found = payoffs.of(root, known)
        table, headings = pd.concat([table, found], axis=1), payoffs.headings
        notes = [*payoffs.notes, *notes]
    advice = [_ADVICE] * bool({_ALIKE, _COLLAPSED} & set(notes))
    return Picture(
        table.set_index(columns[:2]),
        title="Decision tree",
        notes=[*notes, *advice, *(payoffs.faults if payoffs else ())],
        draw=partial(draw_tree, root, headings=headings, notes=notes),
    )


def _rows(twig: Twig, strategy: str, path: tuple[str, ...]) -> Iterator[tuple[Any, ...]]:
    leads_to = twig.text or _ENDS.get(twig.kind, "")
    yield strategy, " > ".join(path), twig.probability, twig.formula, leads_to
    for below in twig.twigs:
        yield from _rows(below, strategy, (*path, below.label))


class _Reader:
    """Turns tree nodes into shapes. Each shared subtree is read once."""

    def __init__(self, values: Values, evaluator: Evaluator) -> None:
        self._values, self._declaration = values, evaluator.declaration
        try:
            self._choices = evaluator.choices()
        except ModelError:  # A model that cannot run yet can still be drawn.
            self._choices = {}
        self._splits: dict[Chance, Split] = {}
        self._shapes: dict[tuple[Any, Scope, int, _Decided], _Shape] = {}
        self._numbers: dict[Any, int] = {}

    def strategy(self, name: str, tree: Any) -> _Shape:
        decided: _Decided = ()
        if self._declaration.decisions and self._choices:
            whole: Any = self._declaration.trees[name]
            groups = self._declaration.subgroups
            decided = tuple((g, whole.branches[g].then) for g in groups) or (("", whole),)
        return self._read(tree, self._values.root, _MOST_LEVELS, decided)

    def _read(self, node: Any, scope: Scope, levels: int, decided: _Decided) -> _Shape:
        node, scope = self._values.inside(node, scope)
        decided = tuple((group, bare(twin)) for group, twin in decided if bare(twin) is not node)
        key = (node, scope, levels, decided)
        if key not in self._shapes:
            self._shapes[key] = self._new(node, scope, levels, decided)
        return self._shapes[key]

    def _option(self, name: str, position: int, decided: _Decided) -> str:
        """Whether an option is chosen, and in which subgroups if not in all."""
        groups = [
            group
            for group, twin in decided
            if self._choices[twin.branches[name].probability.args[0].data] == position
        ]
        if len(groups) in (0, len(decided)):
            return "chosen" if groups else NOT_CHOSEN * bool(decided)
        return f"chosen for {', '.join(groups)}"

    def _new(self, node: Any, scope: Scope, levels: int, decided: _Decided) -> _Shape:
        def after(label: Any, then: Any) -> _Shape:
            onward = () if then is None else tuple((g, t.branches[label].then) for g, t in decided)
            return self._read(then, scope, levels - 1, onward)

        if isinstance(node, Decision):
            if not levels:
                return self._shape("decision", "…", unread=(node, scope))
            options = (
                _Arm(name, None, self._option(name, position, decided), after(name, then))
                for position, (name, then) in enumerate(node.options.items(), 1)
            )
            return self._shape("decision", "", tuple(options))
        if isinstance(node, Start):
            starts = [e for e in node.split.exits if not self._values.never(e.probability, scope)]
            names = [str(exit.key) for exit in starts]
            groups = self._declaration.state_groups
            if len(names) > 2 or any(attributes_of(exit.key) for exit in starts):
                names = list(dict.fromkeys(groups.get(name, name) for name in names))
            where = " or ".join(names) if len(names) <= 2 else f"{len(starts):,} starting states"
            earlier = f", {period(node.run_in)} earlier" if node.run_in else ""
            return self._shape("multistate" if node.markov.yearly else "markov", where + earlier)
        if isinstance(node, PartitionedSurvival):
            return self._shape("partitioned", node.states[0].label)
        if not isinstance(node, Chance):
            return self._shape("leaf", "")
        if not levels:
            # What lies below was never read, so it must not pass for any other subtree.
            return self._shape("chance", "…", unread=(node, scope))
        if node not in self._splits:
            self._splits[node] = split_of_chance(node, "The decision tree")
        arms = []
        for exit in self._splits[node].exits:
            known = self._values.of(self._values.node(exit.probability, scope))
            text = "the rest" if exit.is_rest else formula(exit.probability, 80)
            arms.append(_Arm(str(exit.key), known, text, after(exit.key, exit.then)))
        return self._shape("chance", "", tuple(arms))

    def _shape(
        self, kind: str, text: str, arms: tuple[_Arm, ...] = (), unread: Any = None
    ) -> _Shape:
        exact = ("exact", kind, text, unread, *((*arm[:3], arm.to.exact) for arm in arms))
        rough = ("rough", kind, text, unread, *((arm.label, arm.to.rough) for arm in arms))
        rough += tuple(arm.formula for arm in arms if kind == "decision")
        found = [self._numbers.setdefault(key, len(self._numbers)) for key in (exact, rough)]
        return _Shape(kind, text, arms, *found)


def _first(items: list[Any], most: int, wanted: Callable[[Any], bool]) -> list[Any]:
    """So many of the items, in their order: all that are wanted, and then the first others."""
    ranked = sorted(range(len(items)), key=lambda at: not wanted(items[at]))
    return [items[at] for at in sorted(ranked[: max(most, sum(map(wanted, items)))])]


class _TooLarge(Exception):
    pass


class _Sketch:
    """One attempt to fit the tree in. Subtrees that ``match`` an earlier one refer to it."""

    def __init__(self, match: str | None, levels: int) -> None:
        self._match, self._levels = match, levels
        self._rows, self._room = 0, _MOST_ROWS
        self._drawn: set[int] = set()
        self._repeated: dict[int, None] = {}
        self.notes: dict[str, None] = {}

    def decision(self, trees: dict[str, _Shape], foremost: list[str]) -> Twig | None:
        """The root of the drawing, or None if it has too many rows. The ``foremost`` are in it."""
        groups: dict[Any, list[str]] = {}
        collapse = self._match == "rough" and len(trees) > _MOST_STRATEGIES
        if len(trees) > _MOST_STRATEGIES and not collapse:
            self._room = _PAGE_ROWS
        for name, shape in trees.items():
            groups.setdefault(shape.rough if collapse else name, []).append(name)
        shown = list(groups.values())
        if collapse:
            shown = _first(shown, _MOST_STRATEGIES, lambda names: not {*names}.isdisjoint(foremost))
        twigs = []
        try:
            for names in shown:
                examples = min(_MOST_EXAMPLES, _MOST_STRATEGIES // len(shown)) if collapse else 1
                drawn = _first(names, examples, foremost.__contains__)
                for name in drawn:
                    twigs.append(replace(self._twig(trees[name], self._levels), label=name))
                if others := len(names) - len(drawn):
                    twigs.append(Twig("more", f"… {others:,} more of this shape"))
                    self._note(_COLLAPSED)
        except _TooLarge:
            return None
        if hidden := len(trees) - sum(map(len, shown)):
            twigs.append(Twig("more", f"… {hidden:,} more strategies"))
            self._note(_CUT)
        return self._numbered(Twig("decision", twigs=tuple(twigs), number=-1), {})

    def _twig(self, shape: _Shape, levels: int) -> Twig:
        key = getattr(shape, self._match or "exact")
        if not shape.arms or not levels or (self._match and key in self._drawn):
            self._add_row()
            if shape.arms and key in self._drawn:
                self._repeated[key] = None
                self._note(_REPEATED)
                self._note(_ALIKE, self._match == "rough")
                return Twig(shape.kind, number=key)
            self._note(_CUT, shape.kind in ("chance", "decision"))
            return Twig(shape.kind, text="…" if shape.arms else shape.text)
        self._drawn.add(key)
        crowded = self._match == "rough" and len(shape.arms) > _MOST_BRANCHES
        arms = shape.arms[: _MOST_BRANCHES - 1] if crowded else shape.arms
        twigs = [
            replace(
                self._twig(arm.to, levels - 1),
                label=arm.label,
                below=arm.formula if arm.probability is None else number(arm.probability, 3),
                probability=arm.probability,
                formula=arm.formula,
            )
            for arm in arms
        ]
        if crowded:
            self._add_row()
            self._note(_CUT)
            twigs.append(Twig("more", f"… {len(shape.arms) - len(arms):,} more branches"))
        return Twig(shape.kind, twigs=tuple(twigs), number=key)

    def _numbered(self, twig: Twig, numbers: dict[int, int]) -> Twig:
        """Count the repeated nodes from 1, in reading order, and drop the others' keys."""
        shown = 0
        if twig.kind in ("chance", "decision") and twig.number in self._repeated and not twig.text:
            shown = numbers.setdefault(twig.number, len(numbers) + 1)
        twigs = tuple(self._numbered(below, numbers) for below in twig.twigs)
        text = f"as node {shown}" if shown and not twigs else twig.text
        return replace(twig, number=shown, twigs=twigs, text=text)

    def _add_row(self) -> None:
        self._rows += 1
        if self._rows > self._room:
            raise _TooLarge

    def _note(self, note: str, applies: bool = True) -> None:
        if applies:
            self.notes[note] = None
