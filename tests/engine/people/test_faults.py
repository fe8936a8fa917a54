"""Bad models of individuals are refused, with the place and the cure."""

import numpy as np
import pandas as pd
import pytest

import ceakit as ck
from tests.engine.people.reading import alive

p = ck.Parameters(shift=ck.Uniform(-3, 9), spread=-1)
x, n, polyp = ck.Trait("x", ck.Uniform(0, 1)), ck.Tracker("n"), ck.Part("polyp")
SIZE = polyp.trait("size", ck.Uniform(0, 1))
SEX = ck.Trait("sex", {"male": 0.5, "female": 0.5})
LATER = ck.Decision({"treat": ck.Leaf(qaly=x), "wait": ck.Leaf(qaly=0.6)})


def markov(state, people=50, start=None, **settings):
    course = ck.Markov({"a": state, "b": ck.State(), "dead": ck.Dead()})
    arms = {"only": course.start("a", **start or {})}
    return ck.Model(arms, cycle_length=1, horizon=9, people=people, **settings)


def moving(move, **settings):
    return alive(ck.State(to={"dead": move}), **{"people": 50} | settings)


def with_polyps(state=None, arise=1, **settings):
    course = polyp.course({"small": ck.State()}, arise=ck.After(arise, "small"))
    return alive(state, parts=course, horizon=5, **settings)


FAULTS = {
    r'"only", person \d+, state "a", cycle 0: the probability of "b" is -0.\d+, outside.*x = ': (
        lambda: markov(ck.State(to={"b": x - 0.2}))
    ),
    r'person \d+, state "a", cycle 3: exits sum to 1.1 \(b 0.6, dead 0.5\).*n = 4': lambda: markov(
        ck.State(do=n.add(1), to={"b": 0.6 * (n > 3), "dead": 0.5 * (n > 3)})
    ),
    r'person 0, state "alive", time 0: the time of "dead" is -2. Give 0 or more.*shift = 3': (
        lambda: moving(ck.After(p.shift - 5))
    ),
    r'time 1: the time booked for "dead" is -1': lambda: alive(
        events={"e": ck.After(1, ck.STAY, do=ck.book("dead", -ck.time)), "dead": ck.After(5)}
    ),
    r'every= of "dead" is -1': lambda: moving(ck.After(1, ck.STAY, every=p.spread)),
    r"time 0: the life has too many events. The limit is 100,000": lambda: alive(
        ck.State(to={"b": ck.After(0)}), others={"b": ck.State(to={"alive": ck.After(0)})}
    ),
    r'state "alive", time 0: the life would never end. Give ck.Model a horizon': alive,
    r'too many of "polyp". More than 1,000': lambda: with_polyps(arise=0.001),
    r"the run-in.*100,000 people in a row died": lambda: markov(
        ck.State(to={"dead": 1}), start={"run_in": 1}
    ),
    r'cycle 2: the cost has no value: the table "t" covers 0 up to but not 2': lambda: markov(
        ck.State(cost=x * ck.Table([1, 2], name="t")(ck.cycle))
    ),
    r"the qaly has no value: it divides 1 by zero": lambda: alive(
        ck.State(utility=1 / n), horizon=1
    ),
    r'the time of "dead" has no value: Weibull: scale must be above 0.*spread = -1': lambda: moving(
        ck.After(ck.Weibull(shape=2, scale=p.spread))
    ),
    r'time of "dead" has no value: LogLogistic: shape must be above 0': lambda: moving(
        ck.After(ck.LogLogistic(shape=p.spread, scale=1))
    ),
    r"must never fall": lambda: moving(ck.After(ck.CumulativeHazard(lambda t: p.spread * t))),
    r'time 2: the time of "dead" has no value: the table .* covers 60 to 62': lambda: moving(
        ck.After(ck.LifeTable({60: 0.1, 61: 0.1})), start_age=60
    ),
    r'trait "y" has no value: Trait "y": sd must be 0 or more': lambda: markov(
        ck.State(cost=ck.Trait("y", ck.Normal, mean=0, sd=p.spread))
    ),
    r'Trait "y": its shares must be 0 or more, and sum to 1': lambda: markov(
        ck.State(cost=ck.Trait("y", {1: p.shift, 2: ck.REST}))
    ),
    r"chance in polyp.any is 2": lambda: with_polyps(ck.State(cost=polyp.any(2))),
    r"The function .* given to ck.apply failed": lambda: markov(
        ck.State(cost=ck.apply(lambda v: v if (v < 0.9).all() else 1 / 0, x))
    ),
    r'cohort cannot follow the trait "x".*people=100_000': lambda: markov(ck.State(cost=x), None),
    r"cohort cannot follow continuous time": lambda: alive(people=None),
    r"people is 0.5": lambda: alive(people=0.5),
    r"has no cycles, but a formula in it reads them": lambda: alive(
        ck.State(cost=ck.per_cycle(100)), horizon=1
    ),
    r"reads them, as ck.cycle": lambda: alive(
        ck.State(cost=ck.doses(9, every=1, time_unit="weeks")), horizon=1
    ),
    r"changes smoothly with time": lambda: moving(ck.After(ck.Exponential(0.1 * ck.time))),
    r"discount rate must change in steps": lambda: alive(horizon=1, discount=0.1 / (1 + ck.time)),
    r"ck.age needs": lambda: moving(ck.After(70, clock=ck.age)),
    r'"dead" is 0.1. In continuous time write ck.After': lambda: moving(0.1),
    r'"b" needs a probability. ck.After belongs': lambda: markov(ck.State(to={"b": ck.After(1)})),
    r"mortality= belongs to cycles": lambda: alive(ck.State(mortality=0.1)),
    r"its do= acts once a cycle": lambda: alive(ck.State(do=n.add(1))),
    r'no state "daed". Did you mean "dead"': lambda: alive(events={"daed": ck.After(1)}),
    r'no event "deth"': lambda: moving(ck.After(1, do=ck.cancel("deth"))),
    r'no move or event "died"': lambda: moving(ck.After(1, cost=ck.due("died"))),
    r'no state "alve"': lambda: moving(ck.After(1, cost=ck.in_state("alve"))),
    r"only in a ck.MultiState": lambda: markov(ck.State(do=ck.book("a"))),
    r"cost is given an action": lambda: markov(ck.State(cost=n.add(1))),
    r"do takes actions": lambda: markov(ck.State(do=[n.add(1), n + 1])),
    r'"size" belongs to each polyp': lambda: with_polyps(ck.State(cost=SIZE)),
    r'no kind of part "polyp"': lambda: alive(ck.State(cost=polyp.count()), horizon=1),
    r'traits or trackers are called "n"': lambda: markov(ck.State(cost=n + ck.Tracker("n", 1))),
    r'traits or trackers are called "x"': lambda: markov(ck.State(cost=x + ck.Trait("x", 1))),
    r'Decision follows the branches "high" and "low"': lambda: ck.Model(
        {"a": ck.Chance({"high": ck.Branch(ck.Setting("s"), LATER), "low": ck.REST}).given(s=x)},
        people=9,
    ),
    r"only a person has a utility": lambda: polyp.course(
        {"a": ck.State(utility=1)}, arise=ck.After(1, "a")
    ),
    r'"sex" is text, and is used as a number': lambda: markov(ck.State(cost=np.exp(SEX))),
    r'as in sex == "male"': lambda: markov(ck.State(cost=SEX)),
    r"or give each value a number": lambda: markov(ck.State(cost=ck.Table([1, 2])(SEX))),
    r'there is no value "1"': lambda: SEX == 1,
    r'has no column "female"': lambda: ck.LifeTable({"male": {"0+": 0.1}}).curve(SEX),
    r"do= is given the formula n \+ 1": lambda: markov(ck.State(do=n + 1)),
    r"cannot run on ck.state_time": lambda: alive(
        events={"dead": ck.After(1, clock=ck.state_time)}
    ),
    r"write ck.After\(time, ck.STAY\)": lambda: alive(events={"visit": ck.After(1)}),
    r"only events can be booked": lambda: moving(ck.After(1, do=ck.cancel("dead"))),
    r"the time is -2 years": lambda: ck.After(-2),
    r"is no time.*ck.Trait": lambda: ck.After(ck.Gamma(mean=1, sd=1)),
    r"clock is cycle": lambda: ck.After(1, clock=ck.cycle),
    r'no value "mael". Did you mean "male"': lambda: SEX == "mael",
    r'.map has nothing for "female"': lambda: SEX.map({"male": 1}),
    r"exits sum to 0.9": lambda: ck.Trait("y", {"a": 0.5, "b": 0.4}),
    r"Gamma cannot take formulas.*mean and sd": lambda: ck.Trait("y", ck.Gamma, mean=p.shift),
    r"only for a simulated person": lambda: ck.evaluate(x + 1),
    r'"age" is empty in 1 row, first in row 1': lambda: ck.Patients({"age": [5, np.nan]}).age,
    r'holds numbers, but row 2 has "n/a"': lambda: ck.Patients({"age": ["5", "6", "n/a"]}).age,
    r'no column "aeg"': lambda: ck.Patients(pd.DataFrame({"age": [5]})).aeg,
}


@pytest.mark.parametrize("message", FAULTS, ids=range(len(FAULTS)))
def test_a_fault_is_named(message):
    with pytest.raises(ck.ModelError, match=message):
        FAULTS[message]().run()


def test_a_distribution_under_a_name_that_the_model_never_reads_is_refused():
    with pytest.raises(ck.ModelError, match=r'no parameter "shifts". Did you mean "shift"'):
        moving(ck.After(p.shift)).with_parameters({"shifts": ck.Uniform(1, 2)})


def test_a_fault_in_a_psa_names_the_draw_and_the_person():
    model = moving(ck.After(p.shift + x), people=5)
    with pytest.raises(
        ck.ModelError, match=r'person \d, state "alive", time 0, draw \d+: the time'
    ):
        model.psa(40, 1)
