"""A sound model passes everything, and each check is tripped by a fault of its own."""

import pytest

import ceakit as ck
from ceakit.analysis.checks import CHECKS, check, subject
from ceakit.engine.evaluator import Evaluator


def build(*, states=None, start="well", effect_of_drug=0.5, settings=None, **inputs):
    sound = {
        "p_ill": ck.Beta(mean=0.2, sd=0.02),
        "u_well": ck.Beta(mean=0.9, sd=0.02),
        "c_ill": 500,
    }
    p = ck.Parameters(**sound | inputs)
    risk = p.p_ill * ck.Setting("ratio", 1)
    declared = {
        "well": ck.State(utility=p.u_well, to={"ill": risk}),
        "ill": ck.State(utility=0.5, cost={"care": p.c_ill}, to={"dead": ck.Setting("death", 0.3)}),
        "dead": ck.Dead(),
    }
    entry = ck.Markov(declared | (states or {})).start(start)
    timing = {"cycle_length": 1, "horizon": 40, "discount": 0.03}
    arms = {"usual": entry, "drug": entry.given(ratio=effect_of_drug)}
    return ck.Model(arms, **timing | (settings or {}))


def treatment(**state):
    return {"states": {"first": ck.State(utility=0.5, **state)}, "start": "first"}


def test_a_sound_model_passes_every_check():
    groups = {"a": ck.Subgroup(0.3, death=0.2), "b": ck.Subgroup(ck.REST, death=0.4)}
    checks = build(settings={"subgroups": groups}).check()
    assert checks.table["status"].to_dict() == dict.fromkeys(CHECKS, "passed") | {
        "implausible_survival": "skipped"
    }
    assert "subgroup" in checks.table.loc["parts_add_up", "finding"]
    assert checks.passed


def test_what_does_not_apply_is_skipped_not_passed():
    table = ck.Model({"only": ck.Leaf(cost=1, qaly=2)}).check().table
    assert table.index[table["status"] != "skipped"].tolist() == ["parts_add_up"]


def test_a_model_of_life_years_has_no_utilities_to_test():
    course = ck.Markov({"well": ck.State(to={"dead": 0.9}), "dead": ck.Dead()})
    model = ck.Model({"a": course.start("well")}, cycle_length=1, horizon=3, effect="life_years")
    checks = model.check()
    assert checks.passed and checks.table.loc["unit_utilities", "status"] == "skipped"


SLIPS = {
    "valid_extremes": ({"p_ill": ck.Parameter(0.2, low=0.1, high=1.2)}, '"p_ill" at 1.2'),
    "valid_draws": (
        {"p_ill": ck.Parameter(ck.Normal(mean=0.9, sd=0.05), low=0.8, high=1)},
        "of 256 draws",
    ),
    "psa_means": ({"c_ill": ck.Parameter(ck.Gamma(mean=500, sd=50), base=550)}, "mean 500"),
    "base_outside_range": ({"c_ill": ck.Parameter(5000, low=400, high=600)}, "5,000, outside"),
    "unused_parameter": (
        {"states": {"dead": ck.Dead(entry=ck.Reward(cost=0 * ck.Parameters(idle=3).idle))}},
        'No total changes with "idle"',
    ),
    "utility_above_one": ({"u_well": 8.5}, '"well" has a utility of 8.5.'),
    "unreachable_state": ({"states": {"cured": ck.State(utility=1)}}, 'reaches "cured"'),
    "alive_at_horizon": ({"settings": {"horizon": 1}}, "100% of the cohort is alive"),
    "halved_cost": (treatment(cost=9000, to={"well": 1}), "9,000 lasts one cycle, and only 50%"),
    "averaged_choice": (
        {"effect_of_drug": ck.where(ck.Parameters(k=ck.Empirical([0, 1])).k == 0, 0.5, 0.51)},
        "is 0.5, which is none of its values (0, 1)",
    ),
    "incomplete_row": (treatment(to={"first": 0.4, "well": 0.5}), "sum to 0.9."),
    "dead_state_alive": ({"states": {"dead": ck.State()}}, "declare it as ck.Dead()"),
    "implausible_survival": ({"settings": {"start_age": 110}}, "alive at age 120"),
    "identical_strategies": ({"effect_of_drug": 1}, '"usual" and "drug"'),
}


@pytest.mark.parametrize("name", SLIPS)
def test_each_slip_trips_its_check_and_no_other(name):
    fault, phrase = SLIPS[name]
    checks = build(**fault).check()
    assert (checks.warnings, checks.failed, checks.passed) == ((name,), (), False)
    assert phrase in checks.table.loc[name, "finding"]


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (treatment(cost=ck.where(ck.cycle == 0, 900, 10), to={"well": 0.5}), ("halved_cost",)),
        (treatment(cost=ck.where(ck.state_cycle == 0, 900, 0), to={"well": 0.5}), ("halved_cost",)),
        (treatment(entry=ck.Reward(cost=9000), to={"well": 1}), ()),
        (treatment(cost=9000, to={"well": 1}) | {"settings": {"counting": "start"}}, ()),
        (treatment(cost=9000, to={"well": 0.5}), ()),
        ({"u_well": ck.Normal(mean=0.9, sd=0.06)}, ("utility_above_one",)),
        ({"u_well": 1, "settings": {"cycle_length": 1 / 3}}, ()),
        (
            treatment(cost=ck.time >= ck.Parameters(from_year=3).from_year - 0.5, to={"well": 0.5}),
            (),
        ),
    ],
)
def test_near_misses(fault, expected):
    assert build(**fault).check().warnings == expected


def test_a_psa_that_drifts_from_the_base_case():
    x = ck.Parameters(x=ck.Normal(mean=1, sd=1)).x
    checks = ck.Model({"a": ck.Leaf(cost=100 * x * x, qaly=1)}).check()
    assert checks.warnings == ("psa_means",)
    assert "its base case is 100" in checks.table.loc["psa_means", "finding"]


def spoil(method, change, when=lambda self, *args, **options: True):
    sound = getattr(Evaluator, method)

    def faulty(self, *args, **options):
        result = sound(self, *args, **options)
        return change(result) if when(self, *args, **options) else result

    return method, faulty


FAULTS = [
    ("cohort_conserved", spoil("trace", lambda t: t.mul(0.9999**t.index, axis=0))),
    ("cohort_conserved", spoil("trace", lambda t: t.assign(ill=t.ill - 1, well=t.well + 1))),
    ("unit_utilities", ("with_utilities", lambda self, utility: self)),
    ("no_discounting", ("replace", lambda self, **settings: self)),
    ("parts_add_up", spoil("breakdown", lambda table: table[table["outcome"] != "cost"])),
    ("parts_add_up", spoil("by_cycle", lambda array: array[..., 1:])),
    (
        "batches_agree",
        spoil("evaluate", lambda a: a * (1 + 1e-7), lambda self, values=None, **_: bool(values)),
    ),
]


@pytest.mark.parametrize(("name", "fault"), FAULTS)
def test_a_faulty_engine_fails_and_cannot_be_explained(name, fault, monkeypatch):
    model = build(settings={"explanations": {name: "It is fine."}})
    monkeypatch.setattr(Evaluator, *fault)
    checks = model.check()
    assert (checks.failed, checks.passed) == ((name,), False)


def test_every_check_has_a_fault_that_trips_it():
    assert {*SLIPS, *(name for name, _ in FAULTS)} == set(CHECKS)


def test_a_large_model_is_tested_in_part_and_says_so(monkeypatch):
    monkeypatch.setattr(subject, "MOST_STATES", 20)
    model = build()
    entry = model._evaluator.declaration.strategies["usual"]
    arms = {f"s{k}": entry.given(ratio=1 + k / 10) for k in range(9)}
    model = model.replace(strategies=arms, comparator="s1")
    checks = model.check()
    assert checks.passed
    assert '5 of 9 strategies: "s0", "s2", "s4", "s6" and "s8"' in checks.notes[0]
    assert "5 of 9" in checks.table.loc["cohort_conserved", "finding"]
    monkeypatch.setattr(Evaluator, *spoil("trace", lambda t: t / 2, lambda _, s, v: s == "s1"))
    assert check(model._evaluator, thorough=True).failed == ("cohort_conserved",)


def test_explanations():
    reasons = {"alive_at_horizon": "The trial lasted <5 years.", "halved_cost": "Stale."}
    checks = build(settings={"horizon": 5, "explanations": reasons}).check()
    assert checks.passed
    assert checks.table.loc["alive_at_horizon", "status"] == "explained"
    assert "Explanation: The trial lasted <5 years." in repr(checks)
    assert "does not change the decision." in checks._repr_html_()
    assert checks.notes == (
        'The explanation of "halved_cost" is unused: that check gives no warning.',
    )


@pytest.mark.parametrize(
    ("reasons", "message"),
    [({"halved_costs": "x"}, 'Did you mean "halved_cost"'), ({"halved_cost": " "}, "has no text")],
)
def test_bad_explanations(reasons, message):
    with pytest.raises(ck.ModelError, match=message):
        build(settings={"explanations": reasons}).check()
