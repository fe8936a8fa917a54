import pickle

import pytest

import ceakit as ck

A = ck.Attributes
GROUPS = {"Ill": [A(disease="mild"), A(disease="severe")], "Well": A(disease="none")}


def declared(**options):
    def living(s):
        onward = {"none": "mild", "mild": "severe"}.get(s.disease)
        moves = {s.replace(disease=onward): 0.1 * s.risk} if onward else {"dead": 0.2}
        return ck.State(utility=0.8, cost=100 * s.risk, to=moves)

    states = ck.states(living, disease=["none", "mild", "severe"], risk=[1, 2])
    start = ck.Markov(states | {"dead": ck.Dead()}).start(
        {A(disease="none", risk=risk): 0.5 for risk in (1, 2)}
    )
    return ck.Model({"usual": start}, cycle_length=1, horizon=4, **options)


def legend(result):
    return [text.get_text() for text in result.plot().get_legend().texts]


def test_groups_change_the_figures_and_no_number():
    plain, grouped = declared(), pickle.loads(pickle.dumps(declared(state_groups=GROUPS)))
    assert grouped.fingerprint == plain.fingerprint
    for ask in (lambda m: m.run().trace(), lambda m: m.run().by_state(), ck.Model.state_diagram):
        assert ask(grouped).table.equals(ask(plain).table)
    assert legend(grouped.run().trace()) == ["dead", "Well", "Ill"]
    assert legend(grouped.run().by_state()) == ["Ill", "Well"]
    assert len(legend(grouped.run().trace(by="state"))) == 7
    assert {"Ill", "Well", "dead"} <= {t.get_text() for t in grouped.state_diagram().plot().texts}


def test_tables_by_group():
    model = declared().replace(state_groups=GROUPS)
    well = [(0.9**k + 0.8**k) / 2 for k in range(5)]
    assert model.run().trace(by="state_group").table["Well"].tolist() == pytest.approx(well)
    qalys = model.run().by_attribute("state_group", "qaly").table["usual"]
    assert qalys["Well"] == pytest.approx(0.8 * (sum(well) - (well[0] + well[-1]) / 2))
    assert qalys.sum() == pytest.approx(model.run().totals["qaly"].item())
    moves = model.state_diagram(by="state_group").table.index
    assert set(moves) == {("Well", "Ill"), ("Ill", "dead")}


def test_groups_outlive_states_that_other_strategies_lack():
    course = ck.Markov({"stable": ck.State(utility=1)}).start("stable")
    other = declared(state_groups=GROUPS).replace(strategies={"other": course})
    assert legend(other.run().trace()) == ["stable"]


def test_a_trace_of_many_states_names_the_one_that_people_start_in():
    later = {f"s{k}": ck.State(utility=1) for k in range(20)}
    course = ck.Markov({"surgery": ck.State(to=dict.fromkeys(later, 0.05))} | later)
    model = ck.Model({"a": course.start("surgery")}, cycle_length=1, horizon=50)
    assert {"surgery", "10 others"} <= set(legend(model.run().trace()))


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (["dead"], "Give a dict"),
        ({"": "dead"}, "must be text"),
        ({"Gone": []}, '"Gone" is empty'),
        ({"Gone": "deadd"}, 'State group "Gone".*Did you mean "dead"'),
        ({"Ill": A(disease="bad")}, "no state has disease=bad"),
        ({"Ill": A(disease="mild"), "Low": A(risk=1)}, 'in both "Ill" and "Low"'),
        ({"Bad": [A(disease="severe"), "dead"]}, "both living and dead"),
        ({"dead": A(disease="severe")}, "name of a state that is in no group"),
    ],
)
def test_bad_groups(groups, message):
    with pytest.raises(ck.ModelError, match=message):
        declared(state_groups=groups)
    with pytest.raises(ck.ModelError, match=message):
        declared().replace(state_groups=groups)


def test_asking_for_groups_that_are_not_there():
    with pytest.raises(ck.ModelError, match="has no groups of states"):
        declared().run().trace(by="state_group")
