"""Two models of individuals: in ceakit, in heormodel, and as loops written by hand for Numba.

A is the extended Sick-Sicker microsimulation of Krijkamp and others (2018), in yearly cycles. B is
illness and death with recovery, in continuous time. Each function gives the mean cost and QALYs of
two strategies. The loops by hand keep only sums, and check nothing.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pandas as pd

import ceakit as ck

DEATH = -np.log(1 - 0.005)
#: For B's states well and ill: the shape and scale of the move to the other, and of death.
SHAPES, SCALES = np.array([[1.2, 1.5], [0.9, 1.3]]), np.array([[5.0, 25.0], [2.0, 4.0]])
EXACT = {
    "A": [[62706.6, 15.29774], [117544.6, 15.80555]],
    "B": [[40323.6, 9.02711], [74107.3, 10.01679]],
}


def declared(name: str, people: int) -> ck.Model:
    p = ck.Parameters(
        drug=ck.Gamma(mean=12_000 if name == "A" else 3000, sd=100),
        onset=ck.Beta(mean=0.15, sd=0.01),
        scale=ck.Gamma(mean=7, sd=0.2),
    )
    treated = ck.Setting("treated", default=0)
    course, settings = (_in_cycles if name == "A" else _in_time)(p, treated)
    arms = {"usual": course.start("well"), "treated": course.start("well").given(treated=1)}
    return ck.Model(arms, people=people, **settings)


def _in_cycles(p: Any, treated: Any) -> tuple[ck.Markov, dict[str, Any]]:
    ill, response = ck.Tracker("ill"), ck.Trait("response", ck.Uniform(0.95, 1.05))
    dies = [1 - np.exp(-ratio * DEATH * (1 + 0.2 * ill)) for ratio in (3, 10)]
    states = {
        "well": ck.State(cost=2000, utility=1, do=ill.set(0), to={"sick": p.onset, "dead": 0.005}),
        "sick": ck.State(
            cost=4000 + p.drug * treated,
            utility=ck.where(treated, response * (0.95 - 0.03 * ill), 0.75),
            do=ill.add(1),
            to={"well": 0.5, "sicker": 0.105, "dead": dies[0]},
        ),
        "sicker": ck.State(
            cost=15_000 + p.drug * treated, utility=0.5, do=ill.add(1), to={"dead": dies[1]}
        ),
        "dead": ck.Dead(),
    }
    timing = {"cycle_length": 1, "horizon": 30, "counting": [1] * 31, "discount": 0.03}
    return ck.Markov(states), timing


def _in_time(p: Any, treated: Any) -> tuple[ck.Markov, dict[str, Any]]:
    def after(shape: float, scale: Any) -> ck.After:
        return ck.After(ck.Weibull(shape=shape, scale=scale))

    well = {"ill": after(1.2, ck.where(treated, p.scale, 5)), "dead": after(1.5, 25)}
    ill = {"well": after(0.9, 2), "dead": after(1.3, 4)}
    states = {
        "well": ck.State(cost=2000 + p.drug * treated, utility=0.9, to=well),
        "ill": ck.State(cost=10_000 + p.drug * treated, utility=0.6, to=ill),
        "dead": ck.Dead(),
    }
    return ck.MultiState(states), {"horizon": 40, "discount": np.expm1(0.03)}


def heormodel(name: str, people: int) -> np.ndarray:
    from heormodel.models import MicrosimModel

    def chances(p: Any, arm: str, state: np.ndarray, own: Any, rng: Any) -> np.ndarray:
        rate = DEATH * (1.2 + 0.2 * own["ill"].to_numpy())
        table = np.array(
            [[0.845, 0.15, 0, 0.005], [0.5, 0.395, 0.105, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
        )
        rows = table[state]
        for own_state, ratio in ((1, 3), (2, 10)):
            among = state == own_state
            dying = 1 - np.exp(-ratio * rate[among])
            rows[among, 3] = dying
            rows[among, own_state] -= dying
        return rows

    def yearly(p: Any, arm: str, state: np.ndarray, own: Any) -> tuple[np.ndarray, np.ndarray]:
        utility = np.array([1, 0.75, 0.5, 0])[state]
        if arm == "usual":
            return np.array([2000.0, 4000, 15_000, 0])[state], utility
        better = own["response"].to_numpy() * (0.95 - 0.03 * own["ill"].to_numpy())
        return np.array([2000.0, 16_000, 27_000, 0])[state], np.where(state == 1, better, utility)

    def times(p: Any, arm: str, state: np.ndarray, own: Any, rng: Any) -> np.ndarray:
        found = np.full((len(state), 3), np.inf)
        for s in (0, 1):
            among = np.flatnonzero(state == s)
            for move, end in enumerate((1 - s, 2)):
                scale = 7 if (arm, s, move) == ("treated", 0, 0) else SCALES[s, move]
                found[among, end] = scale * rng.weibull(SHAPES[s, move], len(among))
        return found

    def rates(p: Any, arm: str, state: np.ndarray, own: Any) -> tuple[np.ndarray, np.ndarray]:
        drug = 3000.0 * (arm == "treated")
        return np.array([2000 + drug, 10_000 + drug, 0])[state], np.array([0.9, 0.6, 0])[state]

    arms = ["usual", "treated"]
    if name == "A":
        model = MicrosimModel.discrete(
            states=("well", "sick", "sicker", "dead"),
            transition_probabilities=chances,
            state_rewards=yearly,
            interventions=arms,
            n_cycles=30,
            population=lambda rng, n: pd.DataFrame({"response": rng.uniform(0.95, 1.05, n)}),
            n_individuals=people,
            cycle_correction="none",
            duration_groups={"ill": ("sick", "sicker")},
        )
    else:
        model = MicrosimModel.continuous(
            states=("well", "ill", "dead"),
            event_times=times,
            state_reward_rates=rates,
            interventions=arms,
            horizon=40,
            population=people,
        )
    outcomes = model.evaluate(pd.DataFrame({"unused": [0.0]}).rename_axis("iteration"))
    tables = outcomes.costs_wide(), outcomes.effects_wide()
    return np.array([table[arms].to_numpy()[0] for table in tables]).T


def numba_by_hand(name: str, people: int) -> np.ndarray:
    return np.asarray(_loops()[name](people) / people)


@functools.cache
def _loops() -> dict[str, Any]:
    import numba

    @numba.njit(inline="always")
    def uniform(person: int, position: int) -> float:
        z = np.uint64(person * 4096 + position + 1) * np.uint64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return float((np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52)

    @numba.njit
    def in_cycles(people: int) -> np.ndarray:
        sums, weights = np.zeros((2, 2)), 1.03 ** -np.arange(31.0)
        for person in range(people):
            for arm in range(2):
                response, state, ill, cost, qaly = 0.95 + 0.1 * uniform(person, 99), 0, 0, 0.0, 0.0
                for k in range(31):
                    u = uniform(person, k)
                    if state == 0:
                        cost, qaly, ill = cost + 2000 * weights[k], qaly + weights[k], 0
                        state = 1 if u < 0.15 else 3 if u < 0.155 else 0
                    elif state == 1:
                        cost += (4000 + 12_000 * arm) * weights[k]
                        qaly += (response * (0.95 - 0.03 * ill) if arm else 0.75) * weights[k]
                        ill += 1
                        dies = 1 - np.exp(-3 * DEATH * (1 + 0.2 * ill))
                        state = 0 if u < 0.5 else 2 if u < 0.605 else 3 if u < 0.605 + dies else 1
                    elif state == 2:
                        cost += (15_000 + 12_000 * arm) * weights[k]
                        qaly, ill = qaly + 0.5 * weights[k], ill + 1
                        state = 3 if u < 1 - np.exp(-10 * DEATH * (1 + 0.2 * ill)) else 2
                    else:
                        break
                sums[arm, 0] += cost
                sums[arm, 1] += qaly
        return sums

    @numba.njit
    def in_time(people: int) -> np.ndarray:
        sums = np.zeros((2, 2))
        for person in range(people):
            for arm in range(2):
                state, stay, now, factor = 0, 0, 0.0, 1.0
                while now < 40:
                    scale = 7.0 if arm == 1 and state == 0 else SCALES[state, 0]
                    moves = scale * (-np.log(uniform(person, 2 * stay))) ** (1 / SHAPES[state, 0])
                    hazard = -np.log(uniform(person, 2 * stay + 1))
                    dies = SCALES[state, 1] * hazard ** (1 / SHAPES[state, 1])
                    now = min(now + min(moves, dies), 40.0)
                    later = np.exp(-0.03 * now)
                    years, factor = (factor - later) / 0.03, later
                    sums[arm, 0] += (2000 + 8000 * state + 3000 * arm) * years
                    sums[arm, 1] += (0.9 - 0.3 * state) * years
                    if dies < moves:
                        break
                    state, stay = 1 - state, stay + 1
        return sums

    return {"A": in_cycles, "B": in_time}
