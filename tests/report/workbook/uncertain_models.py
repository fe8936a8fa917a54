"""Small models whose PSAs together hold all that a workbook must store and load."""

import ceakit as ck


def linked():
    """Shares, joint and correlated inputs, and parameters in settings, subgroups and a table."""
    p = ck.Parameters(
        ck.MultivariateNormal({"log_hr": -0.4, "slope": 0.1}, [[0.04, 0.002], [0.002, 0.001]]),
        ck.Draws({"u_well": [0.8, 0.9, 0.85], "u_ill": [0.4, 0.6, 0.55]}),
        row=ck.Dirichlet({"well": 80, "ill": 15, "dead": 5}),
        price=ck.Gamma(mean=900, sd=200),
        care=ck.Gamma(mean=2000, sd=500),
        rate=ck.Uniform(0.01, 0.05),
        age=ck.Uniform(62, 70),
        young=ck.Beta(4, 6),
        frailty=ck.Uniform(1, 2),
        draw=10,
        fee=20,
    )
    dying = ck.Table({"0-64": 0.1, "65+": 0.2})(ck.age) * ck.Setting("frail")

    def arm(effect, cost):
        moves = {"ill": p.row["ill"] * effect, "dead": p.row["dead"]}
        states = {
            "well": ck.State(utility=p.u_well, cost=cost + p.draw + p.fee, to=moves),
            "ill": ck.State(utility=p.u_ill, cost=p.care, to={"dead": dying * p.row["well"]}),
            "dead": ck.Dead(),
        }
        return ck.Markov(states).start("well")

    treated = arm(2 ** (p.log_hr - p.slope), p.price)
    return ck.Model(
        {"usual": arm(1, 0), "=a!B2": treated, "twin": treated},
        cycle_length=1,
        horizon=5,
        discount=p.rate,
        start_age=55,
        subgroups={
            "young": ck.Subgroup(p.young, frail=1),
            "old": ck.Subgroup(ck.REST, start_age=p.age, frail=p.frailty),
        },
        correlations={("price", "care"): 0.6},
        severity_weight=1.2,
        wtp=20_000,
        currency="$",
    )


def deciding():
    """Treating is best from 10,000 a QALY at base, and in about half of the draws."""
    p = ck.Parameters(gain=ck.Uniform(0, 1))
    later = ck.Decision({"treat": ck.Leaf(cost=5000, qaly=1 + p.gain), "wait": ck.Leaf(qaly=1)})
    return ck.Model({"nothing": ck.Leaf(qaly=1.05), "see": later}, wtp=11_000)


def many(count=30, **options):
    """Strategies that avert DALYs at a rising price."""
    p = ck.Parameters(power=ck.Uniform(1.5, 2.5), scale=ck.Gamma(mean=1, sd=0.3))
    leaves = {
        f"plan {i}": ck.Leaf(cost=50 * i**p.power + 900 * (i % 3), daly=20 - i * p.scale / 2)
        for i in range(count)
    }
    return ck.Model(leaves, effect="daly", lower_is_better=True, comparator="plan 2", **options)


def unpriced():
    p = ck.Parameters(a=ck.Uniform(0, 1), b=ck.Uniform(0.2, 1))
    return ck.Model({"A": ck.Leaf(qaly=p.a), "B": ck.Leaf(qaly=p.b)})
