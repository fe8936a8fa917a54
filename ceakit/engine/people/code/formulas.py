"""Code for formulas, written once for all the cohorts that run one model.

A term has a graph node for each cohort, or one for them all. Where the nodes have the same form
they share their code, and read their own numbers from the tables.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ceakit.declare.expressions.expression import USES_CYCLE, USES_STATE_CYCLE, Expression
from ceakit.declare.expressions.operations import COMPARISONS
from ceakit.declare.expressions.scopes import Scope
from ceakit.engine.people.code import elementary, lookups, roots
from ceakit.engine.people.code.machine import SPECIAL
from ceakit.engine.people.code.tables import Tables
from ceakit.engine.people.code.writing import REAL, WHOLE, Cell, Code, Value
from ceakit.structure.people.graphs import HISTORY, USES_OWN_TIME, USES_PERSON, PersonGraph
from ceakit.structure.structure import naming_settings

Term = tuple[int, ...]
Given = Mapping[Term, Value]

#: The operations whose code is not made of that of their arguments.
OPAQUE = ("over", "solve", "running_sum", "pick")
QUANTILES = {"gamma_quantile": "gammaincinv", "beta_quantile": "betaincinv"}
_INTRINSICS = {"absolute": "fabs", "power": "pow"}
_INTRINSICS |= {name: name for name in ("sqrt", "floor", "ceil")}
_ARITHMETIC = {"add": "__add__", "subtract": "__sub__", "multiply": "__mul__"}
_ARITHMETIC |= {"divide": "__truediv__", "negative": "__neg__"}
_TESTS = {"less": "__lt__", "less_equal": "__le__", "greater": "__gt__", "greater_equal": "__ge__"}
_TESTS |= {"equal": "equals", "not_equal": "differs"}
_NEVER_NAN = ("constant", "trait", "time", "luck", "cycle", "state_cycle", *HISTORY)
# Times that are this close to a bound have reached it.
_ROUNDING = 1e-11


def term_of(nodes: Iterable[int]) -> Term:
    found = tuple(nodes)
    return found[:1] if len(set(found)) == 1 else found


def spread(*terms: Term) -> Iterator[tuple[int, ...]]:
    """The nodes of some terms, cohort by cohort."""
    size = max(map(len, terms))
    return zip(*(term * (size // len(term)) for term in terms), strict=True)


class Formulas:
    """A subclass says what the leaves are. ``scopes`` and ``places`` are those of the cohorts."""

    #: What time is told by: the "cycle", the "time", or nothing.
    clock = ""

    def __init__(self, code: Code, graph: PersonGraph, tables: Tables) -> None:
        self.code, self.graph, self.tables = code, graph, tables
        self.scopes: Sequence[Scope] = ()
        self.places: Sequence[str] = ()
        #: The position of the time point among the tables' cycles, and the step of the tunnel.
        self.point, self.step = code.cell(-tables.cycles[0, 0], WHOLE), code.cell(0, WHOLE)
        #: Set to 1 by reading anything that differs between the cohorts.
        self.varied = code.cell(0, WHOLE)
        #: If given, a search that runs off a table sets it, where it would otherwise give NaN.
        self.lost: Cell | None = None
        self._terms: dict[Hashable, Term] = {}

    def leaf(self, op: str, term: Term) -> Value:
        raise NotImplementedError

    def over(self, term: Term, given: Given) -> Value:
        """A value gathered from a person's parts, at a time that may be given."""
        return self.leaf("over", term)

    def term(self, expression: Expression) -> Term:
        """An expression with each cohort's settings filled in."""
        if expression.digest not in self._terms:
            nodes = []
            for scope, place in zip(self.scopes, self.places, strict=True):
                with naming_settings(place):
                    nodes.append(self.graph.lower(expression, scope))
                if not expression.settings:
                    break
            self._terms[expression.digest] = term_of(nodes)
        return self._terms[expression.digest]

    def combined(self, op: str, *terms: Term) -> Term:
        return term_of(self.graph.node(op, *nodes) for nodes in spread(*terms))

    def uses(self, term: Term, flags: int) -> bool:
        return any(self.graph.uses[node] & flags for node in term)

    def by_cohort(self, numbers: Sequence[int]) -> Value:
        """The whole number that belongs to the cohort."""
        if len(set(numbers)) == 1:
            return self.code.value(numbers[0], WHOLE)
        self.varied.set(1)
        given = self.code.arguments
        return given["wholes"][given["cohort"] + self.tables.whole(numbers)].get()

    def value(self, term: Term, given: Given | None = None) -> Value:
        return self.values([term], given)[0]

    def values(self, terms: Sequence[Term], given: Given | None = None) -> list[Value]:
        """Write the code for some terms. ``given`` takes the place of any of their parts."""
        done, stack = dict(given or {}), list(reversed(terms))
        while stack:
            term = stack[-1]
            if term in done:
                stack.pop()
                continue
            form = self._form(term)
            parts = self._parts(term, form)
            if waiting := [part for part in parts if part not in done]:
                stack.extend(reversed(waiting))
            else:
                done[term] = self._written(term, form, [done[part] for part in parts], done)
        return [done[term] for term in terms]

    def found(self, root: Term, wanted: Callable[[int], Any], closed: str = "over") -> list[Term]:
        """The outermost parts of a term for which ``wanted(node)`` holds in every cohort.

        It does not look inside the operation that is ``closed``.
        """
        seen, stack, found = set(), [root], []
        while stack:
            if (term := stack.pop()) in seen:
                continue
            seen.add(term)
            if all(map(wanted, term)):
                found.append(term)
            elif (form := self._form(term)) == "mixed":
                stack.extend(self._alike(term)[1])
            elif form not in ("table", closed):
                stack.extend(self.arguments(term))
        return found

    def arguments(self, term: Term) -> list[Term]:
        return [term_of(nodes) for nodes in zip(*(self.graph.args[n] for n in term), strict=True)]

    def _shape(self, node: int) -> Hashable:
        graph, clocks = self.graph, USES_CYCLE | USES_STATE_CYCLE
        uses, op, data = graph.uses[node], graph.ops[node], graph.data[node]
        if not uses & USES_PERSON and uses & clocks != clocks:
            return "table", uses & USES_STATE_CYCLE
        if op in ("trait", "tracker"):
            data = data[0]
        elif op in ("call", "pick"):
            data = graph.data[graph.args[node][0]].identity if op == "pick" else None, data
        return op, None if op == "require" else data, len(graph.args[node])

    def _form(self, term: Term) -> str:
        shapes: Any = {self._shape(node) for node in set(term)}
        return str(shapes.pop()[0]) if len(shapes) == 1 else "mixed"

    def _alike(self, term: Term) -> tuple[list[int], list[Term]]:
        """Each cohort's group, and a term for each group in which others' places are filled."""
        shapes = [self._shape(node) for node in term]
        first = {shape: term[shapes.index(shape)] for shape in dict.fromkeys(shapes)}
        groups = [
            term_of(
                node if own == shape else filler for node, own in zip(term, shapes, strict=True)
            )
            for shape, filler in first.items()
        ]
        return [list(first).index(shape) for shape in shapes], groups

    def _parts(self, term: Term, form: str) -> list[Term]:
        if form in ("table", "mixed", *OPAQUE):
            return []
        parts = self.arguments(term)
        if form == "lookup" and not any(map(self._is_live, parts[1:])):
            return parts[:1]
        return parts[1:] if form in QUANTILES else parts

    def _is_live(self, term: Term) -> bool:
        return self.uses(term, USES_PERSON | USES_CYCLE | USES_STATE_CYCLE)

    def _written(self, term: Term, form: str, args: list[Value], done: Given) -> Value:
        code, data = self.code, self.graph.data[term[0]]
        if form == "table":
            return self._from_table(term)
        if form == "mixed":
            positions, groups = self._alike(term)
            result = code.cell(math.nan)
            for group in code.cases(self.by_cohort(positions), range(len(groups))):
                result.set(self.value(groups[group], done))
            return result.get()
        if form in _ARITHMETIC:
            return getattr(args[0], _ARITHMETIC[form])(*args[1:])
        if form in _INTRINSICS:
            return code.call(f"llvm.{_INTRINSICS[form]}.f64", *args)
        if form in ("exp", "log"):
            return (elementary.exp if form == "exp" else elementary.log)(*args)
        if form in ("expm1", "log1p"):
            return code.call(form, *args)
        if form in SPECIAL or form in QUANTILES:
            return code.call(f"scipy_{QUANTILES.get(form, form)}", *args, code.value(0, "i32"))
        if form in ("lookup", "next row"):
            return self._looked_up(term, form, data, args)
        if form in ("call", "pick"):
            return self._called(term, form, args, done)
        if form == "solve":
            return self._solved(term, done)
        if form == "over":
            return self.over(
                term, {t: v for t, v in done.items() if self.graph.ops[t[0]] == "time"}
            )
        if form == "running_sum":
            return self._summed(term)
        found = self._chosen(term, form, args)
        return self.leaf(form, term) if found is None else found

    def _chosen(self, term: Term, op: str, args: list[Value]) -> Value | None:
        """The operations that compare. As in NumPy, NaN comes through any of them."""
        if op in COMPARISONS:
            found, tested = getattr(args[0], _TESTS[op])(args[1]).real(), 2
        elif op in ("logical_and", "logical_or"):
            a, b = (arg.differs(0.0) for arg in args)
            found, tested = (a & b if op == "logical_and" else a | b).real(), 2
        elif op in ("where", "require"):
            otherwise = args[2] if op == "where" else math.nan
            found, tested = args[0].differs(0.0).choose(args[1], otherwise), 1
        elif op in ("minimum", "maximum"):
            found = args[0].at_most(args[1]) if op == "minimum" else args[0].at_least(args[1])
            tested = 2
        elif op == "remainder":
            rest = self.code.result(REAL, f"frem {args[0]}, {args[1].name}")
            return (rest * args[1] < 0.0).choose(rest + args[1], rest)
        elif op == "snapped":
            return (abs(args[0] - args[1]) <= _ROUNDING).choose(args[1], args[0])
        elif op == "sooner":
            return ((args[1] > 0.0) & (args[1] < args[0])).choose(args[1], args[0])
        else:
            return None
        for part, arg in zip(self.arguments(term)[:tested], args, strict=False):
            if any(self.graph.ops[node] not in _NEVER_NAN for node in part):
                found = arg.is_nan().choose(math.nan, found)
        return found

    def _from_table(self, term: Term) -> Value:
        graph = self.graph
        if len(term) == 1 and graph.ops[term[0]] == "constant":
            return self.code.value(graph.data[term[0]])
        by_time = self._is_live(term)
        position = self.by_cohort([self.tables.values(graph, [n], by_time) for n in term])
        if by_time:
            position += (self.step if self.uses(term, USES_STATE_CYCLE) else self.point).get()
        return self.code.arguments["values"][position].get()

    def _looked_up(self, term: Term, op: str, table: Any, args: list[Value]) -> Value:
        given, tables = self.code.arguments, self.tables
        keys = given["constants"].moved(tables.constant(table.keys))
        if op == "next row":
            return lookups.until_next_row(table, keys, *args)
        if table.values is not None:
            cells = given["constants"].moved(tables.constant(table.values))
        elif len(args) == 1:
            rows = [tables.values(self.graph, self.graph.args[node][1:]) for node in term]
            cells = given["values"].moved(self.by_cohort(rows))
        else:
            cells = self._listed(args[1:])
        return lookups.read(table, keys, cells, args[0])

    def _listed(self, values: Sequence[Value]) -> Value:
        array = self.code.array(max(len(values), 1))
        for position, value in enumerate(values):
            array[position].set(value)
        return array

    def _called(self, term: Term, op: str, args: list[Value], done: Given) -> Value:
        code, which = self.code, None
        if op == "pick":
            which, term = self.graph.data[term[0]], self.arguments(term)[0]
            args = self.values(self.arguments(term), done)
        function = self.graph.data[term[0]]

        def compute(*values: float) -> Any:
            found = function.compute(*map(np.float64, values))
            return found if which is None else found[which]

        at = self.tables.function((function.identity, which), compute, len(args))
        address = code.arguments["wholes"][at].get().cast("inttoptr", "double (double*)*")
        return code.result(REAL, f"call double {address.name}({self._listed(args)})")

    def _solved(self, term: Term, done: Given) -> Value:
        graph, (hazard, target, since) = self.graph, self.arguments(term)
        lost, self.lost = self.lost, None
        steady = self.found(hazard, lambda node: not graph.uses[node] & USES_OWN_TIME)
        steady = [part for part in steady if self._form(part) != "table"]
        *values, goal, start = self.values([*steady, target, since], done)
        known = {part: value for part, value in done.items() if not self.uses(part, USES_OWN_TIME)}
        known |= dict(zip(steady, values, strict=True))
        missing, own = lost or self.code.cell(0.0), (graph.own_time,)

        def at(time: Value) -> Value:
            return self.value(hazard, known | {own: time})

        search = functools.partial(roots.first_time, at, goal, start, missing)
        # Other strategies often ask the same of the same person: when they die, say.
        if len(self.scopes) > 1 and len(hazard) == 1 and self.clock != "cycle":
            inputs = [goal, start, *values]
            room = self.code.arguments["memory"].moved(self.tables.room(roots.room(inputs)))
            time = roots.remembered(room, inputs, search, missing)
        else:
            time = search()
        self.lost = lost
        return time if lost else missing.get().equals(0.0).choose(time, math.nan)

    def _summed(self, term: Term) -> Value:
        """A sum over the cycles since time 0, which counts backwards in a run-in."""
        code, zero = self.code, int(-self.tables.cycles[0, 0])
        now, total = self.point.get(), code.cell(0.0)
        with code.counting(now.at_most(zero), now.at_least(zero)) as point:
            self.point.set(point)
            total.add(self.value(self.arguments(term)[0]))
        self.point.set(now)
        return (now < zero).choose(-total.get(), total.get())
