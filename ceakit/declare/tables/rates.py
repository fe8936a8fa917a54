"""Rates, probabilities and the ratios that act on them.

Rates are per year and periods are in years. A period left out is the model's cycle, so changing
``cycle_length`` needs no other edit. Plain numbers in, the period included, give a plain number.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from operator import add
from typing import Any

from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.evaluation import evaluate
from ceakit.declare.expressions.expression import (
    USES_STATE_CYCLE,
    Expression,
    Value,
    as_expression,
    call,
    operation,
    pick,
    require,
    where,
)
from ceakit.declare.expressions.rules import amended, fact, refusing
from ceakit.declare.tables.matrix_exponential import exponential, reachable_pairs
from ceakit.declare.tables.table import finite
from ceakit.errors import ModelError

MOST_MATRIX_STATES = 200


def rate_to_probability(rate: Value, period: Value = clocks.cycle_length) -> Any:
    """Convert a constant rate to the probability of the event within a period.

    Args:
        rate: Events per person per year.
        period: The length of time, in years; by default one cycle.

    Returns:
        The probability, 1 - exp(-rt).

    >>> import ceakit as ck
    >>> round(ck.rate_to_probability(0.3, period=1 / 12), 7)
    0.0246901
    """
    # A check in every cycle would cost as much as this formula, the commonest of all. It can be
    # spared, since a negative rate gives a negative probability, which the engine refuses.
    if not (isinstance(rate, Expression) and rate.uses):
        rate = non_negative(rate, "rate_to_probability: the rate")
    period = _period(period, "rate_to_probability")
    return _settled(-operation("expm1", -rate * period), rate, period)


def probability_to_rate(probability: Value, period: Value = clocks.cycle_length) -> Any:
    """Convert a probability to the constant rate that gives it.

    Args:
        probability: The probability of the event within ``period``.
        period: The length of time, in years; by default one cycle.

    Returns:
        The rate per year, -ln(1 - p) / t.

    >>> import ceakit as ck
    >>> round(ck.probability_to_rate(0.2, period=5), 5)
    0.04463
    """
    probability = _probability(probability, "probability_to_rate")
    if not isinstance(probability, Expression) and probability == 1:
        raise ModelError(
            "probability_to_rate: a probability of 1 has no finite rate. Use it as it is, or "
            "through ck.rescale_probability or ck.apply_hazard_ratio."
        )
    period = _period(period, "probability_to_rate")
    return _settled(-operation("log1p", -probability) / period, probability, period)


def rescale_probability(
    probability: Value, period: Value, *, to: Value = clocks.cycle_length
) -> Any:
    """Convert a probability over one period to another period, at a constant rate.

    Exact for a state with one way out. For several, use ``competing_risks`` or ``rate_matrix``.

    Args:
        probability: The probability of the event within ``period``.
        period: The years that it covers: 5 for a five-year risk.
        to: The years that the result covers; by default one cycle.

    Returns:
        The probability 1 - (1 - p)^(to / period).

    >>> import ceakit as ck
    >>> round(ck.rescale_probability(0.3, period=1, to=1 / 12), 7)
    0.0292855
    """
    probability = _probability(probability, "rescale_probability")
    period, to = _period(period, "rescale_probability"), _period(to, "rescale_probability")
    return _on_hazard(probability, to / period)


def per_cycle(amount: Value, period: Value = 1) -> Expression:
    """Convert an amount that accrues over time, such as a yearly cost, to one cycle.

    Args:
        amount: The amount for one ``period``.
        period: The years that the amount covers: 1 / 12 for a monthly cost.

    Returns:
        An expression for the amount in one cycle, whatever the cycle's length.

    >>> import ceakit as ck
    >>> ck.evaluate(ck.per_cycle(1200), cycle_length=0.25)
    300.0
    """
    each_cycle = as_expression(amount, "per_cycle") * clocks.cycle_length
    period = _period(period, "per_cycle")
    return each_cycle / period if isinstance(period, Expression) or period != 1 else each_cycle


def apply_hazard_ratio(probability: Value, ratio: Value) -> Any:
    """Apply a hazard ratio to a probability.

    Args:
        probability: The probability without the effect, over any period.
        ratio: What the hazard is multiplied by.

    Returns:
        The probability over the same period, 1 - (1 - p)^ratio.

    >>> import ceakit as ck
    >>> round(ck.apply_hazard_ratio(0.1, 2), 6)
    0.19
    """
    probability = _probability(probability, "apply_hazard_ratio")
    return _on_hazard(probability, non_negative(ratio, "apply_hazard_ratio: the ratio"))


def apply_odds_ratio(probability: Value, ratio: Value) -> Any:
    """Apply an odds ratio to a probability.

    Args:
        probability: The probability without the effect, over the period of the ratio's study.
        ratio: What the odds are multiplied by.

    Returns:
        The probability over the same period, p ratio / (1 - p + p ratio).

    >>> import ceakit as ck
    >>> ck.apply_odds_ratio(0.5, 3)
    0.75
    """
    probability = _probability(probability, "apply_odds_ratio")
    ratio = non_negative(ratio, "apply_odds_ratio: the ratio")
    odds = operation("multiply", probability, ratio)
    return _settled(odds / (1 - probability + odds), probability, ratio)


def apply_relative_risk(probability: Value, ratio: Value) -> Any:
    """Apply a relative risk to a probability.

    A relative risk belongs to the period it was measured over: apply it there, then rescale.

    Args:
        probability: The probability without the effect.
        ratio: What it is multiplied by.

    Returns:
        The probability over the same period. A result above 1 is an error, and is never capped.

    >>> import ceakit as ck
    >>> ck.apply_relative_risk(0.4, 0.5)
    0.2
    """
    probability = _probability(probability, "apply_relative_risk")
    risk = probability * non_negative(ratio, "apply_relative_risk: the ratio")
    return _checked(
        risk,
        risk <= 1,
        "apply_relative_risk: the probability times the ratio must not exceed 1. A hazard ratio "
        "or an odds ratio cannot overshoot",
    )


def competing_risks(
    rates: Mapping[Any, Value], period: Value = clocks.cycle_length
) -> dict[Any, Any]:
    """The probability that each of several events comes first.

    Args:
        rates: The yearly rate of each event, by the state that it leads to.
        period: The length of time, in years; by default one cycle.

    Returns:
        A dict of probabilities, ready for a state's ``to``. With rates r that sum to R, each is (r
        / R)(1 - exp(-Rt)), so together they never exceed 1.

    >>> import ceakit as ck
    >>> exits = ck.competing_risks({"ill": 0.3, "dead": 0.1}, period=1)
    >>> round(exits["ill"], 4), round(exits["dead"], 4)
    (0.2473, 0.0824)
    """
    if not hasattr(rates, "items") or not len(rates):
        raise ModelError('competing_risks takes a dict of rates, as in {"ill": 0.3, "dead": 0.1}.')
    checked = {
        event: non_negative(rate, f'competing_risks: the rate of "{event}"', always=True)
        for event, rate in rates.items()
    }
    period = _period(period, "competing_risks")
    total = as_expression(reduce(add, checked.values()))
    each = where(total > 0, -operation("expm1", -total * period) / total, period)
    return {
        event: _settled(rate * each, period, *checked.values()) for event, rate in checked.items()
    }


def rate_matrix(rates: Any, period: Value = clocks.cycle_length) -> dict[Any, dict[Any, Any]]:
    """Yearly rates between states as the exact probabilities for ``period``: exp(Qt).

    Rates may be uncertain or change between cycles, but may read time in state only in a state that
    no rate leads to. It cannot be exported to a workbook.

    Args:
        rates: Yearly rates as ``{from: {to: rate}}``, or as a DataFrame with a row for each state
            left.
        period: The length of time, in years; by default one cycle.

    Returns:
        Each state's ``to``, by state. It includes the moves that take several steps within one
        period.

    >>> import ceakit as ck
    >>> moves = ck.rate_matrix({"well": {"ill": 0.2}, "ill": {"dead": 0.5}}, period=1)
    >>> {state: round(risk, 4) for state, risk in moves["well"].items()}
    {'ill': 0.1415, 'dead': 0.0398}
    """
    states, edges = _edges(rates)
    period = _period(period, "rate_matrix")
    links = tuple((states.index(source), states.index(target)) for source, target in edges)
    pairs = reachable_pairs(len(states), links)
    moves: dict[Any, dict[Any, Any]] = {state: {} for state in states}
    if not pairs:
        return moves
    function = exponential(len(states), links, pairs)
    hazards = [rate * period for rate in edges.values()]
    if any(isinstance(hazard, Expression) for hazard in hazards):
        results = call(function, *hazards)
        found = [pick(results, position) for position in range(len(pairs))]
    else:
        found = function.compute(*hazards).tolist()
    clocked = [
        (link[0], rate)
        for link, rate in zip(links, edges.values(), strict=True)
        if isinstance(rate, Expression) and (rate.uses & USES_STATE_CYCLE or rate.settings)
    ]
    entered = {*pairs, *((a, a) for a, b in pairs if (b, a) in pairs)} if clocked else set()
    for (source, target), probability in zip(pairs, found, strict=True):
        for state, rate in clocked:
            if (source, state) in entered:
                message = (
                    f'rate_matrix: a rate out of "{states[state]}" reads time in state, but people '
                    f'from "{states[source]}" can enter that state within the cycle, and their '
                    "clock is not known. Use ck.competing_risks for each state, with short cycles."
                )
                probability = refusing(probability, fact("reads state time", rate), message)
        moves[states[source]][states[target]] = probability
    return moves


def _edges(rates: Any) -> tuple[list[Any], dict[tuple[Any, Any], Value]]:
    if hasattr(rates, "columns"):
        if not (rates.index.is_unique and rates.columns.is_unique):
            raise ModelError("rate_matrix: a state occurs twice. Give each one row and column.")
        rates = rates.to_dict("index")
    if not isinstance(rates, Mapping) or not all(hasattr(row, "items") for row in rates.values()):
        raise ModelError(
            'rate_matrix takes rates by name, as in {"well": {"ill": 0.2}, "ill": {"dead": 0.5}}.'
        )
    states = list(dict.fromkeys([*rates, *(to for row in rates.values() for to, _ in row.items())]))
    if len(states) > MOST_MATRIX_STATES:
        raise ModelError(
            f"rate_matrix: {len(states):,} states are more than the limit of "
            f"{MOST_MATRIX_STATES}. Give each group of connected states a matrix of its own."
        )
    edges = {}
    for source, row in rates.items():
        exits = {
            to: non_negative(rate, f'rate_matrix: the rate from "{source}" to "{to}"', always=True)
            for to, rate in row.items()
            if to != source
        }
        if source in row:
            _check_diagonal(source, row[source], sum(exits.values()))
        for to, rate in exits.items():
            if isinstance(rate, Expression) or rate > 0:
                edges[source, to] = rate
    return states, edges


def _check_diagonal(state: Any, diagonal: Any, exits: Value) -> None:
    place = f'rate_matrix: the rate from "{state}" to itself'
    diagonal = finite(diagonal, place)
    if not isinstance(diagonal, Expression) and (
        diagonal == 0 or (not isinstance(exits, Expression) and abs(diagonal + exits) < 1e-9)
    ):
        return
    raise ModelError(f"{place} must be minus the sum of its other rates. Leave it out.")


def non_negative(value: Any, what: str, *, always: bool = False) -> Value:
    """``value``, refused now or when the model runs if it is below 0."""
    value = finite(value, what)
    return _checked(value, value >= 0, f"{what} must be 0 or more", None if always else value)


def _probability(value: Any, function: str) -> Value:
    what = f"{function}: the probability"
    value = finite(value, what)
    valid, margin = (value >= 0) & (value <= 1), operation("minimum", value, 1 - value)
    return _checked(value, valid, f"{what} must be between 0 and 1", margin)


def _period(value: Any, function: str) -> Value:
    what = f"{function}: the period"
    value = finite(value, what)
    if value is clocks.cycle_length:
        return value
    return _checked(value, value > 0, f"{what} must be above 0 years")


def _checked(value: Value, valid: Any, message: str, margin: Value | None = None) -> Value:
    """``value``, which must be ``valid``. A ``margin`` is below 0 wherever it is not."""
    if not isinstance(value, Expression):
        if not valid:
            raise ModelError(f"{message} (the value is {value:.10g}).")
        return value
    if margin is None or not value.uses:
        return require(valid, value, message)
    # The same test in operations that the kernel has, since it is made in every cycle.
    valid = where(operation("minimum", margin, 0), 0, 1)
    return amended(value, require(valid, value, message), "guard")


def _on_hazard(probability: Value, factor: Value) -> Any:
    scaled = -operation("expm1", operation("log1p", -probability) * factor)
    if isinstance(probability, Expression):
        return where(probability == 1, factor > 0, scaled)
    if probability == 1:
        return _settled(as_expression(factor > 0), factor)
    return _settled(scaled, probability, factor)


def _settled(result: Expression, *inputs: Value) -> Any:
    if any(isinstance(item, Expression) for item in inputs):
        return result
    return evaluate(result) + 0.0
