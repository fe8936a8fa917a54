"""Whether a PSA is that of a model, before the two are handed over together."""

from __future__ import annotations

from ceakit.analysis.psa.results import PSA, altered, drawn, is_of_study, of_selection
from ceakit.analysis.psa.running import with_foresight
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError
from ceakit.wording import listing


def of_model(psa: PSA, evaluator: Evaluator, document: str) -> PSA:
    """The draws, judged as the model judges: a fingerprint leaves out the threshold.

    ``document`` is what is being written, such as "report".
    """
    if not isinstance(psa, PSA):
        raise ModelError(f"psa is {psa!r:.60}. Give the result of model.psa(), or leave it out.")
    if has_foresight(psa, evaluator):
        return altered(psa, objective=evaluator.objective)
    drawing = _as_drawn(psa, evaluator)
    same = psa.fingerprint == drawing.fingerprint or _is_selected(psa, drawing)
    if not same and not is_of_study(psa, evaluator):
        raise ModelError(
            f"This PSA was made from another model, or with other inputs, so the {document} would "
            f"contradict itself. {_difference(psa, evaluator)} Run model.psa() again, or leave psa "
            "out."
        )
    return altered(psa, objective=evaluator.lasting())


def has_foresight(psa: PSA, evaluator: Evaluator) -> bool:
    """Whether the model's later decisions were made afresh in each draw."""
    return psa.fingerprint == with_foresight(_as_drawn(psa, evaluator).fingerprint)


def _as_drawn(psa: PSA, evaluator: Evaluator) -> Evaluator:
    """A draw may have fewer people than the base case, and is of the same model."""
    if psa.people and evaluator.declaration.people not in (None, psa.people):
        return evaluator.replace(people=psa.people)
    return evaluator


def _is_selected(psa: PSA, evaluator: Evaluator) -> bool:
    """Whether the same strategies were selected from a model and from that model's PSA."""
    every = evaluator.declaration.settings["strategies"]
    if psa.strategies != evaluator.strategies or len(every) == len(psa.strategies):
        return False
    whole = evaluator.replace(strategies=every)
    return psa.fingerprint == of_selection(whole.fingerprint, psa.strategies)


def _difference(psa: PSA, evaluator: Evaluator) -> str:
    """As much as the draws can tell of what differs."""
    if psa.fingerprint is None:
        return "It was read from tables, which do not say what model they are of."
    if psa.strategies != evaluator.strategies:
        ours = listing(evaluator.strategies)
        return f"Its strategies are {listing(psa.strategies)}, and the model's are {ours}."
    parameters, table = evaluator.parameters, drawn(psa)
    if apart := sorted(set(parameters) ^ set(table.columns)):
        return f"Only one of the two has {listing(apart)}."
    fixed = (name for name in parameters if not parameters[name].uncertain)
    if moved := [name for name in fixed if (table[name] != parameters[name].value).any()]:
        return f"It has other values of {listing(moved)}."
    return "A distribution, a base value, a setting or the structure differs."
