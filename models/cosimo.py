"""Selective or sporadic adherence to colorectal cancer screening in Germany.

Heisser T, et al. Clin Transl Gastroenterol 2021;12:e00399, doi:10.14309/ctg.0000000000000399.
The inputs are the paper's, and nothing is fitted. The structure is our reading of its abstract and
supplement. FIT is the fecal immunochemical test, and YPLL is years of potential life lost.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

import ceakit as ck

PARAMS = Path(__file__).parents[1] / "params" / "cosimo"

p = ck.read_parameters(PARAMS / "parameters.csv")
design = ck.read_parameters(PARAMS / "design.csv")
life_table = ck.read_life_table(PARAMS / "life_table.csv")
prevalence = ck.read_table(PARAMS / "prevalence.csv", by=["sex", "lesion"], distribution="beta")
progression = ck.read_table(
    PARAMS / "progression.csv", by=["sex", "lesion"], key="age", distribution="beta", extend="hold"
)
positive_test = ck.read_table(
    PARAMS / "positive_test.csv", by=["sex", "test", "lesion"], distribution="beta"
)
cancer_mortality = ck.read_table(
    PARAMS / "cancer_mortality.csv", by=["sex", "found_by"], key="year"
)

LESIONS = ["no neoplasm", "non-advanced adenoma", "advanced adenoma", "preclinical cancer"]
NONE, NON_ADVANCED, ADVANCED, PRECLINICAL = LESIONS
#: For each kind of surveillance: the years between colonoscopies, and the last age.
SURVEILLANCE = {
    "low risk": (int(design.low_risk_interval.value), design.low_risk_last_age.value),
    "high risk": (int(design.high_risk_interval.value), design.high_risk_last_age.value),
}
HARMS = {"crc_cases": "Cancer cases", "crc_deaths": "Cancer deaths", "ypll": "Years of life lost"}
#: Figures show the course of the disease, whichever track of screening people are on.
STATE_GROUPS = {
    **{lesion.capitalize(): ck.Attributes(lesion=lesion) for lesion in LESIONS},
    "Cancer found by screening": "cancer, found by screening",
    "Cancer found by symptoms": "cancer, found by symptoms",
    "Dead of colorectal cancer": "cancer death",
    "Dead of other causes": "other death",
}


def build(sex: str = "male", start_age: int = 50, inputs: str = "base") -> ck.Model:
    """No screening, FIT and colonoscopy, each attended by everyone or by a share.

    Args:
        sex: "male" or "female".
        start_age: 50 or 45, the age at the first offer of screening.
        inputs: "base", or "low" or "high" to fix every prevalence and progression rate at that
            end of its 95% interval.
    """
    for option, value, allowed in [
        ("sex", sex, ("male", "female")),
        ("start_age", start_age, (50, 45)),
        ("inputs", inputs, ("base", "low", "high")),
    ]:
        if value not in allowed:
            raise ck.ModelError(f"{option} is {value!r}. Give {' or '.join(map(repr, allowed))}.")

    shares = {state(lesion): prevalence[sex, lesion] for lesion in LESIONS[1:]}
    cohort = course(sex).start({**shares, state(NONE): ck.REST})
    model = ck.Model(
        strategies(cohort, start_age),
        cycle_length=1,
        horizon=design.last_age.value - start_age,
        start_age=start_age,
        effect="crc_deaths",
        lower_is_better=True,
        outcomes=HARMS | {"tests": "FIT tests", "colonoscopies": "Colonoscopies"},
        state_groups=STATE_GROUPS,
        title="Adherence to colorectal cancer screening in Germany",
        description=(
            "Is it better that some people attend every round of screening and the others never "
            "(selective), or that everyone attends now and then (sporadic)? The cohort is "
            f"{'men' if sex == 'male' else 'women'} aged {start_age} who have never been screened. "
            "Results are per person and undiscounted, and there are no costs. Inputs are from "
            "Heisser and others, Clin Transl Gastroenterol 2021;12:e00399."
        ),
        assumptions=[
            "The order within a cycle is our reading: screening, other deaths, then progression.",
            "After a diagnosis, each cycle's chance of cancer death applies to everyone alive at "
            "its start, and other causes act on the rest.",
            "People on high-risk surveillance stay on it, whatever is found later.",
            "A positive FIT whose colonoscopy finds nothing leads to low-risk surveillance.",
            "A cancer death loses the life table's remaining expectancy at that age.",
            "Before 50, prevalence and progression are as at 50. The paper does not give them.",
            "Colonoscopies count screening, follow-up and surveillance, not work-up of symptoms.",
            "The uncertainty of the tests' accuracy and of cancer mortality is assumed, and all "
            "inputs are drawn independently. The life table is taken as exact.",
        ],
    )
    if inputs == "base":
        return model
    varied = [name for name in model.parameters if name.startswith(("prevalence", "progression"))]
    return model.with_parameters({name: getattr(model.parameters[name], inputs) for name in varied})


# The course of the disease. The paper's probabilities are yearly, and are converted to the cycle.

# Tests fall on birthdays, so the years since a colonoscopy are counted as each birthday comes.
birthday = ck.every(1, clock=ck.age)
birthday_next = ck.every(1, clock=ck.age + ck.cycle_length)
same_year = 1 - birthday_next


def state(lesion: str, track: str = "screening", years: int = 0) -> ck.Attributes:
    """The most advanced lesion, the track, and in surveillance the years since a colonoscopy."""
    return ck.Attributes(lesion=lesion, track=track, years=years)


def course(sex: str) -> ck.Markov:
    """Undiagnosed people by lesion and track, diagnosed cancer, and death."""
    other_causes = {"other death": life_table.mortality(sex)}
    growth = {
        lesion: ck.rescale_probability(progression[sex, lesion](ck.age), 1) for lesion in LESIONS
    }
    longest = max(interval for interval, _ in SURVEILLANCE.values())
    states = ck.states(
        partial(undiagnosed, sex, growth),
        lesion=LESIONS,
        track=["screening", *SURVEILLANCE],
        years=range(longest + 1),
    )
    for found_by, ratio in [
        ("screening", p.death_after_screening),
        ("symptoms", p.death_after_symptoms),
    ]:
        yearly = ck.apply_hazard_ratio(cancer_mortality[sex, found_by](ck.state_time + 1), ratio)
        death = ck.rescale_probability(yearly, 1)
        dies = ck.Branch(death, crc_deaths=1, ypll=life_table.life_expectancy(sex))
        states[f"cancer, found by {found_by}"] = ck.State(
            entry=ck.Reward(crc_cases=1), mortality={"cancer death": dies}, to=other_causes
        )
    states |= {"cancer death": ck.Dead(), "other death": ck.Dead()}
    return ck.Markov(states, mortality=other_causes)


def undiagnosed(sex: str, growth: dict[str, ck.Expression], s: ck.Attributes) -> ck.State | None:
    """A cycle starts with any test that is due. Then the lesion may take one step."""
    interval, last_age = SURVEILLANCE.get(s.track, (0, None))
    if s.years > interval:
        return None

    tests = None
    if s.track == "screening":
        follow_up = colonoscopy(sex, s, if_clear="low risk")
        fit = ck.Chance(
            {
                "positive": ck.Branch(positive_test[sex, "FIT", s.lesion], follow_up),
                "negative": ck.Branch(ck.REST, ck.STAY),
            },
            tests=1,
        )
        tests = {
            "FIT": ck.Branch(ck.Setting("fit"), fit),
            "colonoscopy": ck.Branch(ck.Setting("colonoscopy"), colonoscopy(sex, s, "screening")),
        }
    elif s.years == interval:
        due = birthday * (ck.age <= last_age)
        tests = {"surveillance": ck.Branch(due, colonoscopy(sex, s, s.track))}

    grows, next_year = growth[s.lesion], s.replace(years=min(s.years + 1, interval))
    return ck.State(
        before=tests,
        to={
            "grows": ck.Branch(grows * same_year, worse(s)),
            "stays": ck.Branch((1 - grows) * same_year, s),
            "grows, a year on": ck.Branch(grows * birthday_next, worse(next_year)),
            "stays, a year on": ck.Branch(ck.REST, next_year),
        },
    )


def worse(s: ck.Attributes) -> ck.Attributes | str:
    """The state after the lesion's next step."""
    if s.lesion == PRECLINICAL:
        return "cancer, found by symptoms"
    return s.replace(lesion=LESIONS[LESIONS.index(s.lesion) + 1])


def colonoscopy(sex: str, s: ck.Attributes, if_clear: str) -> ck.Chance:
    """An adenoma that is found is removed. ``if_clear`` is the track when nothing is found."""
    branches = {"nothing found": ck.Branch(ck.REST, state(s.lesion, if_clear))}
    if s.lesion != NONE:
        then = {
            NON_ADVANCED: state(NONE, "high risk" if s.track == "high risk" else "low risk"),
            ADVANCED: state(NONE, "high risk"),
            PRECLINICAL: "cancer, found by screening",
        }
        branches["found"] = ck.Branch(positive_test[sex, "colonoscopy", s.lesion], then[s.lesion])
    return ck.Chance(branches, colonoscopies=1)


# The strategies.


def offers(start_age: int) -> Iterator[tuple[str, str, ck.Schedule, Fraction]]:
    """Each pattern that all attend: test, name, schedule, and its share of the full programme."""
    last = design.last_screening_age.value
    for years in range(1, int(design.longest_fit_interval.value) + 1):
        yield "fit", f"FIT every {years}y", ck.Schedule(start_age, last, years), Fraction(1, years)
    rounds = ck.Schedule(start_age, last, design.colonoscopy_interval.value).ages
    for count in range(len(rounds), 0, -1):
        for ages in combinations(rounds, count):
            schedule = ck.Schedule(ages=ages)
            yield (
                "colonoscopy",
                f"colonoscopy at {schedule}",
                schedule,
                Fraction(count, len(rounds)),
            )


def selective(programme: str, share: Fraction) -> str:
    """The name of the strategy in which this share attends every round, and the rest none."""
    return f"{programme}, {share} attend"


def strategies(cohort: Any, start_age: int) -> dict[str, Any]:
    """No screening, every sporadic pattern, and a selective mixture for each share of rounds."""
    unscreened = cohort.given(fit=0, colonoscopy=0)
    everyone, mixtures, full = {}, {}, {}
    for test, name, schedule, share in offers(start_age):
        everyone[name] = unscreened.given(**{test: schedule.due})
        if share == 1:
            full[test] = name
        else:
            mixtures[selective(full[test], share)] = ck.Chance(
                {
                    "always attends": ck.Branch(float(share), everyone[full[test]]),
                    "never attends": ck.Branch(ck.REST, unscreened),
                }
            )
    return {"no screening": unscreened, **everyone, **mixtures}


# The study's question.


def reductions(model: ck.Model) -> pd.DataFrame:
    """The share of cases, deaths and years of life lost that each strategy prevents."""
    totals = model.run().totals[list(HARMS)]
    return 1 - totals.drop("no screening") / totals.loc["no screening"]


def adherence(model: ck.Model, start_age: int) -> pd.DataFrame:
    """Each sporadic pattern beside the selective one in which the same share of offers is taken."""
    prevented, rows, full = reductions(model), {}, {}
    for test, name, _, share in offers(start_age):
        if share == 1:
            full[test] = name
            continue
        rows[name] = {"programme": full[test], "adherence": float(share)}
        for harm in HARMS:
            some, every = prevented.loc[[selective(full[test], share), name], harm]
            rows[name] |= {f"{harm}_sporadic": every, f"{harm}_selective": some}
            rows[name][f"{harm}_ratio"] = every / some if some else float("nan")
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")


def plot_adherence(table: pd.DataFrame, ax: Any = None) -> Any:
    """Deaths prevented against adherence, for both programmes and both patterns."""
    from matplotlib import pyplot, ticker

    ax = ax or pyplot.subplots(figsize=(7, 4.4), layout="constrained")[1]
    # The colours that the two full programmes have as strategies in the other figures.
    looks = zip(table.groupby("programme", sort=False), ["#E69F00", "#AA4499"], "os", strict=True)
    for (programme, rows), colour, marker in looks:
        draw = partial(ax.plot, rows["adherence"], color=colour, marker=marker)
        draw(rows["crc_deaths_sporadic"], linestyle="none", label=f"Sporadic, {programme}")
        draw(rows["crc_deaths_selective"], ls=":", mfc="white", label=f"Selective, {programme}")
    ax.set(xlabel="Share of offers taken up", ylabel="Cancer deaths prevented", ylim=(0, 1))
    ax.set_xlim(left=0)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower right", frameon=False, fontsize=9)
    return ax


def answer(model: ck.Model, start_age: int = 50, **options: object) -> ck.Answer:
    """At the same overall adherence, does sporadic attendance prevent more than selective?"""
    table = adherence(model, start_age)
    better = (table["crc_deaths_sporadic"] > table["crc_deaths_selective"]).sum()
    lines = [
        "Is it better that some attend every round and others never (selective), or that all "
        "attend now and then (sporadic)?",
        f"Sporadic attendance prevents more cancer deaths in {better} of {len(table)} comparisons "
        "at the same adherence.",
    ]
    for programme, rows in table.groupby("programme", sort=False):
        cases, deaths = rows["crc_cases_ratio"], rows["crc_deaths_ratio"]
        lines.append(
            f"At {rows['adherence'].max():.0%} down to {rows['adherence'].min():.0%} adherence to "
            f"{programme}, it prevents {cases.min():.1f} to {cases.max():.1f} times as many cases "
            f"and {deaths.min():.1f} to {deaths.max():.1f} times as many deaths."
        )
    compared = ck.Result(
        table,
        title="Shares prevented by sporadic and by selective attendance",
        draw=partial(plot_adherence, table),
    )
    return ck.Answer("\n".join(lines), {"adherence": compared, "reductions": reductions(model)})
