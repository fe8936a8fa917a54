"""Staging PET/CT in early-stage follicular lymphoma.

Lo AC, James LP, Prica A, et al. J Nucl Med 2022;63:543-548, doi:10.2967/jnumed.121.262324.
The inputs are the paper's. The structure is our reading of its abstract and supplement.
RT is radiotherapy, and BR is bendamustine with rituximab.
"""

from pathlib import Path

import numpy as np

import ceakit as ck

PARAMS = Path(__file__).parents[1] / "params" / "fl_petct"

p = ck.read_parameters(PARAMS / "parameters.csv")
design = ck.read_parameters(PARAMS / "design.csv")
life_table = ck.read_life_table(PARAMS / "life_table.csv")

# fmt: off

# The decision tree. The true extent of disease is the same in both arms. What is known differs.

def without_petct(course: ck.Markov) -> ck.Chance:
    """All have RT. It cannot cure disease that lies outside the field or is advanced."""
    return ck.Chance({
        "disease outside the field":
            ck.Branch(p.p_outside_field * p.p_outside_field_true, course.start("RT, early")),
        "advanced disease":
            ck.Branch(p.p_advanced * p.p_advanced_true, course.start("RT, advanced")),
        "disease within the field":
            ck.Branch(ck.REST, course.start("curative RT")),
    })


def with_petct(course: ck.Markov) -> ck.Chance:
    """A finding outside the field widens the field. An advanced finding replaces curative RT."""

    def managed_as_advanced(stage: str) -> ck.Chance:
        drugs = ck.Chance({
            "BR": ck.Branch(p.p_br_first, course.start("BR")),
            "rituximab": ck.Branch(ck.REST, course.start(f"rituximab, {stage}")),
        })
        return ck.Chance({
            "watchful waiting": ck.Branch(p.p_waiting, course.start(f"waiting, {stage}")),
            "palliative RT": ck.Branch(p.p_palliative_rt, course.start(f"RT, {stage}")),
            "drug treatment": ck.Branch(ck.REST, drugs),
        })

    advanced_finding = ck.Chance({
        "true": ck.Branch(p.p_advanced_true, managed_as_advanced("advanced")),
        "false": ck.Branch(ck.REST, managed_as_advanced("early")),
    }, cost={"staging": p.c_biopsy + p.c_consultation})

    return ck.Chance({
        "no new finding": ck.Branch(p.p_no_finding, course.start("curative RT")),
        "finding outside the field": ck.Branch(p.p_outside_field, course.start("curative RT")),
        "advanced finding": ck.Branch(p.p_advanced, advanced_finding),
    }, cost={"staging": p.c_petct})


# The course of the disease, for those who survive other causes. The paper's probabilities and
# recurring costs are for 6 months, and are converted to the model's cycle.

SIX_MONTHS = 0.5
after_six_months = ck.completes(SIX_MONTHS)
follow_up = ck.per_cycle(p.c_follow_up, SIX_MONTHS)


def risk(in_six_months: ck.Expression) -> ck.Expression:
    """The probability in one cycle, at a constant rate."""
    return ck.rescale_probability(in_six_months, SIX_MONTHS)


def treatment(utility: ck.Expression, cost: dict, then: str | ck.Chance) -> ck.State:
    """Six months of treatment, paid in full as it starts."""
    ends = ck.Branch(after_six_months, then)
    return ck.State(utility=utility, entry=ck.Reward(cost=cost), to={"treatment ends": ends})


def followed_up(utility: ck.Expression, to: dict) -> ck.State:
    """Remission or watchful waiting, until the disease progresses."""
    return ck.State(utility=utility, cost={"follow-up": follow_up}, to=to)


def first_line(u_advanced_after_rt: ck.Expression) -> dict[str, ck.State]:
    """From the first treatment until BR is needed."""
    rt, rituximab = {"radiotherapy": p.c_rt}, {"rituximab": p.c_rituximab}
    states = {
        "curative RT": treatment(p.u_rt, rt, then="after curative RT"),
        "after curative RT": followed_up(p.u_first_remission, to={
            "BR": risk(p.p_relapse) * p.p_relapse_br,
            "waiting after relapse": risk(p.p_relapse) * (1 - p.p_relapse_br),
        }),
        "waiting after relapse": followed_up(p.u_waiting, to={"BR": risk(p.p_progress_relapsed)}),
    }
    for stage, u_after_rt, progress, progress_if_treated in [
        ("early", p.u_first_remission, p.p_progress_early, p.p_progress_early),
        ("advanced", u_advanced_after_rt, p.p_progress_advanced, p.p_progress_rituximab),
    ]:
        states |= {
            f"waiting, {stage}": followed_up(p.u_waiting, to={"BR": risk(progress)}),
            f"RT, {stage}": treatment(p.u_rt, rt, then=f"after RT, {stage}"),
            f"after RT, {stage}": followed_up(u_after_rt, to={"BR": risk(progress)}),
            f"rituximab, {stage}":
                treatment(p.u_rituximab, rituximab, then=f"after rituximab, {stage}"),
            f"after rituximab, {stage}": followed_up(
                p.u_first_remission, to={"BR after rituximab": risk(progress_if_treated)}),
        }
    return states


def chemotherapy(death: ck.Expression, response: ck.Expression, then: str, fails: str) -> ck.Chance:
    """The treatment may kill. Those who survive it respond, or go on to the next line."""
    outcome = ck.Chance({then: response, fails: ck.REST})
    return ck.Chance({"dead": death, "survives": ck.Branch(ck.REST, outcome)})


def later_lines(maintenance_years: float) -> dict[str, ck.State]:
    """BR and maintenance, three lines of salvage, palliation and death."""
    dies, progresses = risk(p.p_death_maintenance), risk(p.p_progress_br)
    states = {
        "BR": treatment(p.u_br, {"BR": p.c_br}, then=chemotherapy(
            p.p_death_br, p.p_response_br, "maintenance", "salvage 1")),
        "BR after rituximab": treatment(p.u_br, {"BR": p.c_br_after_rituximab}, then=chemotherapy(
            p.p_death_br, p.p_response_br_after_rituximab, "maintenance", "salvage 1")),
        "maintenance": ck.State(
            utility=p.u_later_remission,
            cost={"maintenance": ck.per_cycle(p.c_maintenance, SIX_MONTHS)},
            to={
                "dead": dies,
                "salvage 1": (1 - dies) * progresses,
                "after BR": (1 - dies) * (1 - progresses) * ck.completes(maintenance_years),
            },
        ),
        "after BR": followed_up(p.u_later_remission, to={"salvage 1": progresses}),
    }
    for line, cost, response, next_line in [
        ("salvage 1", p.c_salvage_1, p.p_response_salvage_1, "salvage 2"),
        ("salvage 2", p.c_salvage_2, p.p_response_salvage_2, "salvage 3"),
        ("salvage 3", p.c_salvage_3, p.p_response_salvage_3, "palliation"),
    ]:
        states |= {
            line: treatment(p.u_salvage, {"salvage": cost}, then=chemotherapy(
                p.p_death_salvage, response, f"after {line}", next_line)),
            f"after {line}":
                followed_up(p.u_later_remission, to={next_line: risk(p.p_progress_salvage)}),
        }
    longest = design.palliation_cycles.value * SIX_MONTHS
    return states | {
        "palliation": ck.State(
            utility=p.u_palliation,
            cost={"palliation": ck.per_cycle(p.c_palliation, SIX_MONTHS)},
            to={"dead": ck.where(ck.completes(longest), 1, risk(p.p_death_palliation))},
        ),
        "dead": ck.Dead(),
    }


# The phases of care, as figures show them. The results are the same without them.

def by_stage(*names: str) -> list[str]:
    """These states in early and in advanced disease."""
    return [f"{name}, {stage}" for name in names for stage in ("early", "advanced")]


PHASES = {
    "Curative RT and remission": ["curative RT", "after curative RT"],
    "Non-curative RT and follow-up": by_stage("RT", "after RT"),
    "Rituximab and remission": by_stage("rituximab", "after rituximab"),
    "Watchful waiting": ["waiting after relapse", *by_stage("waiting")],
    "BR": ["BR", "BR after rituximab"],
    "Maintenance and remission after BR": ["maintenance", "after BR"],
    "Salvage treatment": ["salvage 1", "salvage 2", "salvage 3"],
    "Remission after salvage": ["after salvage 1", "after salvage 2", "after salvage 3"],
    "Palliation": ["palliation"],
    "Dead": ["dead"],
}

# fmt: on


# The model, with its options and settings.

MAINTENANCE_CYCLES = int(design.maintenance_cycles.value)


def build(
    maintenance_cycles: int = MAINTENANCE_CYCLES,
    advanced_after_rt: str = "remission",
    counting: str = "start",
) -> ck.Model:
    """PET/CT or none, before radiotherapy with curative intent.

    Args:
        maintenance_cycles: The paper's 6-month cycles of rituximab maintenance after a response to
            BR. They last as long whatever the model's own cycle is.
        advanced_after_rt: Whose utility advanced disease has after RT: "remission" or "waiting".
        counting: How time in each state is counted, as in ``ck.Model``.
    """
    utilities = {"remission": p.u_first_remission, "waiting": p.u_waiting}
    if advanced_after_rt not in utilities:
        raise ck.ModelError(
            f'advanced_after_rt is {advanced_after_rt!r}. Give "remission" or "waiting".'
        )
    if not isinstance(maintenance_cycles, int) or maintenance_cycles < 1:
        raise ck.ModelError(
            f"maintenance_cycles is {maintenance_cycles!r}. Give a whole number, 1 or more."
        )

    course = ck.Markov(
        first_line(utilities[advanced_after_rt]) | later_lines(maintenance_cycles * SIX_MONTHS),
        mortality=life_table.mortality({"female": p.share_women, "male": ck.REST}),
    )
    return ck.Model(
        {"no PET/CT": without_petct(course), "PET/CT": with_petct(course)},
        cycle_length=design.cycle_length.value,
        horizon=design.horizon.value,
        discount=design.discount.value,
        wtp=design.wtp.value,
        start_age=p.start_age,
        counting=counting,
        state_groups=PHASES,
        currency="CAD",
        title="Staging PET/CT in early-stage follicular lymphoma",
        description=(
            "Should patients whose follicular lymphoma looks early-stage on CT have a PET/CT "
            "before radiotherapy (RT) with curative intent? The payer is the Canadian health "
            "system, and costs are in 2019 Canadian dollars. BR is bendamustine with rituximab. "
            "Inputs are from Lo and others, J Nucl Med 2022;63:543-548."
        ),
        assumptions=[
            "The states and the moves between them are our reading of the paper's abstract and "
            "supplement. Its main text was not available.",
            "The starting age and the share of women are assumed (start_age, share_women).",
            f"Rituximab maintenance lasts {6 * maintenance_cycles} months.",
            "Each course of treatment lasts 6 months and is paid in full. The disease does not "
            "progress during RT or rituximab induction.",
            "Follow-up is paid throughout waiting and remission (c_follow_up).",
            "Waiting after a relapse progresses as advanced disease does (p_progress_relapsed).",
            f"After RT, advanced disease has the utility of {advanced_after_rt}.",
            "A false advanced-stage finding is managed as a true one, but the disease progresses "
            "at the early-stage rate (p_progress_early).",
            "The paper's way of counting time in a state is not known to us.",
        ],
        explanations={
            "alive_at_horizon": "The horizon is the paper's. Among the study's scenarios, a "
            "lifetime horizon leaves the decision as it is."
        },
    )


# The study's question.


def scenarios(model: ck.Model) -> ck.Result:
    """The paper's scenarios, then those that test our assumptions."""
    values: dict[str, dict[str, float]] = {}
    for row in ck.read_frame(PARAMS / "scenarios.csv").itertuples():
        values.setdefault(row.scenario, {})[row.parameter] = row.value
    ours = {
        "Advanced disease after RT has the utility of waiting": ck.Scenario(
            options={"advanced_after_rt": "waiting"}
        ),
        "Half-cycle correction": ck.Scenario(counting="trapezoid"),
        "Lifetime horizon": ck.Scenario(horizon=design.lifetime_horizon.value),
    }
    return model.scenarios({**values, **ours})


def answer(model: ck.Model, **options: object) -> ck.Answer:
    """Would the choice stand under other assumptions, or if PET/CT found more, or less?"""
    chosen = model.run().preferred()
    variants = scenarios(model)
    agree = variants.table.xs(chosen, level="strategy")["preferred"].drop("base case")
    lines = [f'"{chosen}" is preferred in {agree.sum()} of {len(agree)} scenarios.']

    shares = np.linspace(0, 0.6, 61)
    findings = model.two_way("p_outside_field", "p_advanced", x_values=shares, y_values=shares)
    grid = findings.table.reset_index()
    other = grid[grid["possible"] & (grid["preferred"] != chosen)]
    if not other.empty:
        outside, advanced = other["p_outside_field"], other["p_advanced"]
        lines.append(
            f"On the map of findings, the choice changes only where {advanced.min():.0%} to "
            f"{advanced.max():.0%} of scans show advanced disease, and {outside.min():.0%} to "
            f"{outside.max():.0%} show disease outside the field."
        )
    return ck.Answer("\n".join(lines), results={"two_way": findings, "scenarios": variants})
