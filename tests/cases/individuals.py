"""Four published models of individuals. docs/validation.md gives their sources."""

from pathlib import Path

import numpy as np

import ceakit as ck


def sick_sicker_microsim(people, extended=True):
    """Krijkamp and others (2018). Utility reads the years ill so far, and mortality one more."""
    ill = ck.Tracker("years ill")
    treated = ck.Setting("treated", default=0)
    response = ck.Trait("response", ck.Uniform(0.95, 1.05)) if extended else 1
    worsening, waning = (0.2, 0.03) if extended else (0, 0)

    def dies(ratio):
        return ck.apply_hazard_ratio(0.005, ratio * (1 + worsening * ill))

    course = ck.Markov(
        {
            "H": ck.State(cost=2000, utility=1, do=ill.set(0), to={"S1": 0.15, "D": 0.005}),
            "S1": ck.State(
                cost=4000 + 12_000 * treated,
                utility=ck.where(treated, response * (0.95 - waning * ill), 0.75),
                do=ill.add(1),
                to={"H": 0.5, "S2": 0.105, "D": dies(3)},
            ),
            "S2": ck.State(
                cost=15_000 + 12_000 * treated, utility=0.5, do=ill.add(1), to={"D": dies(10)}
            ),
            "D": ck.Dead(),
        }
    )
    arms = {"no treatment": course.start("H"), "treatment": course.start("H").given(treated=1)}
    return ck.Model(
        arms, cycle_length=1, horizon=30, counting=[1] * 31, discount=0.03, people=people
    )


def sick_sicker_events(people):
    """Lopez-Mendez and others (2026), with the one-off amounts paid once."""
    rates = ck.read_frame(Path(__file__).parent / "data" / "us_2015_mortality.csv")
    life = ck.LifeTable(dict(zip(rates.age, rates.death_rate, strict=True)), kind="rate")
    a, b = ck.Setting("a", default=0), ck.Setting("b", default=0)
    drugs = 12_000 * a + 13_000 * b
    worsens = ck.Weibull(shape=1.1, rate=0.08).with_hazard_ratio(ck.where(b, 0.6, 1))

    def dies(ratio):
        return {"D": ck.After(life.curve(ratio=ratio), clock=ck.age)}

    falls_sick = ck.After(ck.Exponential(0.15), cost=1000, qaly=-0.01, episodes=1)
    course = ck.MultiState(
        {
            "H": ck.State(cost=2000, utility=1, to={"S1": falls_sick} | dies(1)),
            "S1": ck.State(
                cost=4000 + drugs,
                utility=ck.where(a, 0.95, 0.75),
                to={"H": ck.After(ck.Exponential(0.5)), "S2": ck.After(worsens)} | dies(3),
            ),
            "S2": ck.State(cost=15_000 + drugs, utility=0.5, to=dies(10)),
            "D": ck.Dead(entry=ck.Reward(cost=2000)),
        }
    )
    well = course.start("H")
    arms = {"SoC": well, "A": well.given(a=1), "B": well.given(b=1), "AB": well.given(a=1, b=1)}
    discount = dict.fromkeys(["cost", "qaly"], np.expm1(0.03))
    return ck.Model(arms, horizon=75, start_age=25, discount=discount, people=people)


def rescheduled_death(people):
    """WARDEN's example: becoming sicker takes a fifth off the time that was left."""
    treated = ck.Setting("treated", default=0)
    sooner = ck.book("dead", 0.8 * (ck.due("dead") - ck.time))
    worsens = ck.After(ck.Exponential(ck.where(treated, 0.14, 0.2)), do=sooner)
    course = ck.MultiState(
        {
            "sick": ck.State(utility=0.8, cost=3000 + 1000 * treated, to={"sicker": worsens}),
            "sicker": ck.State(utility=0.5, cost=7000 + 1000 * treated),
            "dead": ck.Dead(),
        },
        events={"dead": ck.After(ck.Exponential(0.05))},
    )
    arms = {"none": course.start("sick"), "intervention": course.start("sick").given(treated=1)}
    return ck.Model(arms, discount=0.035, people=people)


def adjuvant_colon_events(people):
    """Degeling and others (2025), as ported to WARDEN."""
    risk = ck.Trait("risk", {"high": 0.6, "low": ck.REST})
    toxic = ck.Tracker("toxic")
    other_death = ck.Gompertz(shape=0.100559042221505, rate=0.00665743407339234)

    def arm(cured, scale, price, toxicity, survival):
        is_cured = ck.Trait("cured", chance=risk.map(cured))
        years = ck.Trait("years", ck.LogLogistic(shape=1.77977114896326, scale=risk.map(scale)))
        recurs = {"recurred": ck.After(ck.where(is_cured, ck.NEVER, years), clock=ck.time)}
        outcome = ck.Chance(
            {
                "toxicity": ck.Branch(toxicity, ck.STAY, cost={"cycles": 2000}, do=toxic.set(1)),
                "none": ck.Branch(ck.REST, ck.STAY, do=toxic.set(0)),
            }
        )
        cycle = ck.After(0, outcome, every=3 / 52, until=27 / 52, cost={"cycles": price})
        visit = ck.After(0, ck.STAY, every=1, until=4, cost={"monitoring": 1000})
        states = {
            "treated": ck.State(
                utility=0.7 - 0.1 * toxic,
                to={"cycle": cycle, "monitored": ck.After(30 / 52)} | recurs,
            ),
            "monitored": ck.State(utility=0.8, to={"visit": visit} | recurs),
            "recurred": ck.State(
                utility=0.6,
                entry=ck.Reward(cost={"recurrence": 40_000}, recurrences=1),
                to={"dead": ck.After(survival)},
            ),
            "dead": ck.Dead(),
        }
        return ck.MultiState(states, events={"dead": ck.After(other_death)}).start("treated")

    one = arm(
        cured={"low": 0.488186991523229, "high": 0.214810267441731},
        scale={"low": 1.38283630454774, "high": 0.789492793640768},
        price=5000,
        toxicity=0.2,
        survival=ck.LogLogistic(shape=1.485045044099, scale=1.00935168932233),
    )
    two = arm(
        cured={"low": 0.65641085001312, "high": 0.353984786085761},
        scale={"low": 1.58521155099032, "high": 0.905033438728147},
        price=15_000,
        toxicity=0.4,
        survival=ck.LogLogistic(shape=1.44829250447263, scale=0.810984232666931),
    )
    discount = {"cost": 0.04, "qaly": 0.015, "life_years": 0.015}
    return ck.Model({"one": one, "two": two}, discount=discount, people=people)
