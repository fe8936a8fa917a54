"""What the engine gives for a model of individuals, in forms that tests compare."""

import numpy as np
import pandas as pd

import ceakit as ck
from ceakit.engine.evaluator import evaluator_of


def spread_of(model, outcome, **options):
    """An outcome's means by strategy, and their covariance between people."""
    spread, at = evaluator_of(model).spread(**options), model.outcomes.index(outcome)
    return spread.means[at], spread.covariance(at), spread.people


def assert_means(model, outcome, exact, **options):
    """Within four standard errors, or exactly if people do not differ."""
    means, covariance, people = spread_of(model, outcome, **options)
    room = 4 * np.sqrt(np.maximum(np.diag(covariance), 0) / people) + 1e-9 * np.abs(exact)
    assert (np.abs(means - exact) <= room).all(), (outcome, means, exact, room)


def rows(model, *watched, strategy=0, **options):
    """Each person's outcomes, time of death and watched values under a strategy."""
    chunks = evaluator_of(model).lives(watched=watched, **options)
    names = [*model.outcomes, "death", *(value.name for value in watched)]
    return pd.DataFrame(np.concatenate([chunk[1][:, strategy] for chunk in chunks]), columns=names)


def events(model, person=0):
    """The time and label of each thing that happens to a person under the first strategy."""
    ((_, _, log),) = evaluator_of(model).lives(people=(person, person + 1), log=True)
    log = log[(log["kind"] == "event") & (log["strategy"] == 0)]
    return [(round(time, 9), label) for time, label in zip(log["time"], log["label"], strict=True)]


def alive(state=None, *, events=None, parts=(), others=None, start=None, people=1, **settings):
    """A model in continuous time of people who start in a state called "alive"."""
    states = {"alive": state or ck.State(), **(others or {}), "dead": ck.Dead()}
    course = ck.MultiState(states, events=events, parts=parts)
    return ck.Model({"only": course.start("alive", **start or {})}, people=people, **settings)


def total(model, outcome="cost"):
    return model.run().totals[outcome].item()
