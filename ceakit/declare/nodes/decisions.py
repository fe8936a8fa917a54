"""A later decision in a tree, and the diagnostic test that often comes before one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from ceakit.arguments import option
from ceakit.declare.expressions.evaluation import evaluate
from ceakit.declare.expressions.expression import Expression, Value, require, where
from ceakit.declare.frozen import shown
from ceakit.declare.nodes.rewards import Quantity
from ceakit.declare.nodes.trees import REST, Branch, Chance, Node, deeper
from ceakit.errors import ModelError

Sequel: TypeAlias = "Node | str | tuple[Any, Any] | Callable[[Any], Any]"


class Decision(Node):
    """A later decision: the option with the highest net benefit at the model's ``wtp`` is taken.

    Whoever decides knows the branches that led here, and the subgroup. A PSA keeps the choices of
    the base case in every draw. ``model.run().decisions()`` shows them.

    Args:
        options: The rest of the tree for each option's name.

    >>> import ceakit as ck
    >>> relapse = ck.Decision({"operate": ck.Leaf(cost=9_000, qaly=6), "wait": ck.Leaf(qaly=5)})
    >>> ck.Model({"usual care": relapse}, wtp=20_000).run().totals["cost"].item()
    9000.0
    """

    options: dict[str, Node]

    def __init__(self, options: Mapping[str, Node]) -> None:
        if not isinstance(options, Mapping) or not options:
            raise ModelError(
                'ck.Decision takes a dict of options, as in {"treat": ..., "wait": ...}, not '
                f"{options!r:.80}."
            )
        for name, then in options.items():
            if not isinstance(name, str) or not name.strip():
                raise ModelError(f"ck.Decision: the name {name!r} must be text, and not empty.")
            if then is None or isinstance(then, Branch):
                raise ModelError(
                    f'ck.Decision, option "{name}": give what follows, with no probability. That '
                    "is a ck.Chance, a ck.Leaf, another ck.Decision or a cohort model."
                )
        self._set(options=dict(options), _depth=deeper(list(options.values())))

    def __repr__(self) -> str:
        return shown("Decision", map(repr, self.options))


def diagnostic_test(
    prevalence: Value,
    sensitivity: Value,
    specificity: Value,
    *,
    positive: Sequel,
    negative: Sequel,
    **outcomes: Quantity,
) -> Chance:
    """A chance node with the branches "positive" and "negative", by Bayes' rule.

    The result comes first and the truth after it, so a ``Decision`` can follow each result without
    knowing who has the disease. After a result that cannot occur, the risk stays the prevalence.

    Args:
        prevalence: The probability of the disease before the test.
        sensitivity: The probability of a positive result in those who have it.
        specificity: The probability of a negative result in those who do not.
        positive, negative: What follows each result. A function is given the probability of the
            disease after that result, and returns the rest of the tree. A pair is what follows for
            those with the disease and for those without. A node follows for both alike.
        **outcomes: One-off rewards for everyone who is tested, such as ``cost``.

    Returns:
        A ``ck.Chance``, to use as a strategy or as any part of a tree.

    >>> import ceakit as ck
    >>> def treated(risk):
    ...     return ck.Leaf(cost=1_000, qaly=10 - risk)
    >>> missed = ck.Leaf(qaly=4), ck.Leaf(qaly=10)
    >>> scan = ck.diagnostic_test(0.1, 0.9, 0.8, positive=treated, negative=missed, cost=50)
    >>> ck.Model({"scan": scan}).run().totals.round(2)
               cost  qaly
    strategy
    scan      320.0  9.85
    """
    prior = _share(prevalence, "prevalence")
    found, cleared = _share(sensitivity, "sensitivity"), _share(specificity, "specificity")
    results = {
        "positive": (positive, prior * found, (1 - prior) * (1 - cleared)),
        "negative": (negative, prior * (1 - found), (1 - prior) * cleared),
    }
    branches = {}
    for name, (sequel, ill, well) in results.items():
        share = ill + well
        # The inner guard keeps 0 / 0 out of a workbook's cells too.
        risk = where(share > 0, ill / where(share > 0, share, 1), prior)
        then = _after(name, sequel, risk if isinstance(share, Expression) else evaluate(risk))
        branches[name] = Branch(share if name == "positive" else REST, then)
    return Chance(branches, **outcomes)


def _share(value: Any, name: str) -> Any:
    place = f"ck.diagnostic_test: the {name}"
    if isinstance(value, Expression):
        return require((value >= 0) & (value <= 1), value, f"{place} must be between 0 and 1")
    return option(value, place, lambda x: 0 <= x <= 1, "a probability, from 0 to 1")


def _after(result: str, sequel: Any, risk: Value) -> Any:
    then = sequel(risk) if callable(sequel) else sequel
    if isinstance(then, tuple | list) and len(then) == 2:
        truths = ("true", "false") if result == "positive" else ("false", "true")
        ill, well = (f"{truth} {result}" for truth in truths)
        return Chance({ill: Branch(risk, then[0]), well: Branch(REST, then[1])})
    if then is None or isinstance(then, tuple | list | dict):
        raise ModelError(
            f"ck.diagnostic_test: {result} gives {then!r:.60}. Give the rest of the tree, a pair "
            "(with the disease, without it), or a function of the risk that returns either."
        )
    return then
