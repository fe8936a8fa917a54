"""Yearly rewards and discounting between two events.

A reward that is constant between its breaks is integrated in closed form. Any other is integrated
by Gauss's rule, in steps that are halved until Lobatto's rule agrees with it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.polynomial import legendre

from ceakit.declare.expressions.expression import USES_CYCLE
from ceakit.declare.nodes.rewards import Amount
from ceakit.engine.people.code import elementary
from ceakit.engine.people.code.formulas import Term, term_of
from ceakit.engine.people.code.writing import Value
from ceakit.engine.people.lives.course import CourseLife
from ceakit.engine.people.lives.timers import JUST_AFTER
from ceakit.structure.people.changes import Changes
from ceakit.structure.people.graphs import ContinuousGraph

_ORDER, _AGREEMENT, _LONGEST_STEP = 8, 1e-8, 4.0


def _rules() -> list[float]:
    """For each node on 0 to 1: its place, its weight in Gauss's rule, and in Lobatto's."""
    nodes, weights = legendre.leggauss(_ORDER)
    # One more, so that a jump in the very middle cannot look alike to both.
    last = legendre.Legendre.basis(_ORDER)
    others = np.concatenate([[-1], last.deriv().roots(), [1]])
    own = 2 / (_ORDER * (_ORDER + 1) * last(others) ** 2)
    rows: list[tuple] = [(x, w, 0) for x, w in zip(nodes, weights, strict=True)]
    rows += [(x, 0, w) for x, w in zip(others, own, strict=True)]
    return [float(item) / 2 for x, a, b in rows for item in (x + 1, a, b)]


class Flows:
    def __init__(self, life: CourseLife, changes: Changes) -> None:
        assert isinstance(life.graph, ContinuousGraph)
        self._life, self._code, self._changes, self._graph = life, life.code, changes, life.graph
        timing, zero = life.ledger.timing, (life.graph.zero,)
        #: The force of interest of each outcome, and the discount factor that goes with each.
        self._forces = {
            outcome: life.term(timing.force(outcome)) if life.mode.discounted else zero
            for outcome in life.ledger.declaration.outcomes
        }
        self._factors = {
            force: life.person.cell(("discount", force), 1.0) for force in self._forces.values()
        }
        self._changing = [force for force in self._factors if life.uses(force, USES_CYCLE)]
        if not all(changes.is_stepped(node) for force in self._changing for node in force):
            raise life.refusal(
                "in continuous time a discount rate must change in steps. Give it as a ck.Table."
            )

    def factor(self, outcome: str) -> Value:
        """The present value of 1 now."""
        return self._factors[self._forces[outcome]].get()

    @property
    def is_steady(self) -> bool:
        return not self._changing

    def until_change(self, start: Value, end: Value) -> Value:
        """The end of a period, or the time in it at which a discount rate changes."""
        for force in self._changing:
            end = self._until_break(force, start, end)
        return end

    def over(self, start: Value, end: Value) -> Period:
        """Discount a period in which no rate changes."""
        life, period = self._life, {}
        for force, factor in self._factors.items():
            rate = life.reward(force, "discount rate", self._at(start + JUST_AFTER))
            before = factor.get()
            left, years = self._discounted(force, rate, end - start)
            period[force] = rate, before, before * years
            factor.set(before * left)
        return start, end, period

    def earn(self, amounts: Iterable[Amount], state: int | None, period: Period) -> None:
        life, (start, end, by_force) = self._life, period
        for key, term in life.counted(amounts, running=True).items():
            force = self._forces[key[0]]
            rate, factor, years = by_force[force]
            if not life.uses(term, USES_CYCLE):
                life.earn(key, state, life.reward(term, key[0]) * years)
                continue
            code = self._code
            done, total = code.cell(start), code.cell(0.0)
            with code.loop() as finished:
                a = done.get()
                code.jump_if(~(a < end), finished)
                b = self._until_break(term, a, end)
                so_far = elementary.exp((start - a) * rate)
                if all(map(self._changes.is_stepped, term)):
                    amount = life.reward(term, key[0], self._at((a + b) * 0.5))
                    total.add(so_far * amount * self._discounted(force, rate, b - a)[1])
                else:
                    total.add(so_far * self._integral(term, key[0], rate, a, b))
                done.set(b)
            life.earn(key, state, total.get() * factor)

    def _at(self, time: Value) -> dict[Term, Value]:
        return {(self._graph.time,): time}

    def _discounted(self, force: Term, rate: Value, years: Value) -> tuple[Value, Value]:
        """What is left of 1 after some years, and the present value of 1 a year until then."""
        if force == (self._graph.zero,):
            return self._code.value(1.0), years
        x = rate * years
        left = elementary.exp(-x)
        series = years * (1.0 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24))))
        return left, (abs(x) < 1e-3).choose(series, (1.0 - left) / rate)

    def _until_break(self, term: Term, start: Value, end: Value) -> Value:
        gap = term_of(map(self._changes.until_break, term))
        probe = start + JUST_AFTER
        return (probe + self._life.value(gap, self._at(probe))).at_most(end)

    def _integral(self, term: Term, outcome: str, rate: Value, start: Value, end: Value) -> Value:
        code, life = self._code, self._life
        rules = code.arguments["constants"].moved(life.tables.constant(_rules()))
        done, step, total = code.cell(start), code.cell(_LONGEST_STEP), code.cell(0.0)
        with code.loop() as finished:
            a = done.get()
            code.jump_if(~(a < end), finished)
            width = step.get().at_most(end - a)
            edge = (width * 0.001).at_most(JUST_AFTER)
            gauss, lobatto, size = code.cell(0.0), code.cell(0.0), code.cell(0.0)
            with code.counting(0, 2 * _ORDER + 1) as node:
                place, first, second = (rules[node * 3 + k].get() for k in range(3))
                t = a + (place * width).at_least(edge).at_most(width - edge)
                value = life.reward(term, outcome, self._at(t))
                value *= elementary.exp((start - t) * rate)
                gauss.add(first * value)
                lobatto.add(second * value)
                size.add(first * abs(value))
            differ = abs(gauss.get() - lobatto.get()) > size.get() * _AGREEMENT
            halve = differ & (width > 1e-11 * (1.0 + abs(a))) & (size.get() < math.inf)
            step.set(halve.choose(width * 0.5, (width * 2.0).at_most(_LONGEST_STEP)))
            total.add(halve.choose(0.0, gauss.get() * width))
            done.set(halve.choose(a, (width >= end - a).choose(end, a + width)))
        return total.get()


#: Its start and end, and by force of interest: the force, the factor at the start, and the years.
Period = tuple[Value, Value, dict[Term, tuple[Value, Value, Value]]]
