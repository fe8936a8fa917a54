"""Long tunnels as one column or as a grid, tried on short ones, against ceakit and LibreOffice."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import ceakit as ck
from ceakit.report.workbook.formulas import limits
from tests.properties.declaring import Declaration
from tests.properties.specs import specification
from tests.report.workbook.workbook_tools import Failure, Sheets, edit, recalculate

pytestmark = pytest.mark.filterwarnings("ignore::ceakit.ModelWarning")

p = ck.Parameters(shape=1.4, hazard=0.03, stops=0.1, price=900, frail=0.2)
EDITS = {"shape": 0.8, "hazard": 0.11, "stops": 0.25, "price": 400, "frail": 0.35}
LEAVES = ck.LogLogistic(shape=p.shape, scale=3).probability(ck.state_time)
DIES = np.maximum(0.15 * LEAVES, 1 - np.exp(-p.hazard * np.exp(0.1 * ck.time)))
PACK = ck.where(ck.state_cycle % 3 == 0, p.price, 0)


def two_lines(cap=None, cycles=8, dies=DIES, **settings):
    def line(after):
        return ck.State(
            utility=0.7, cost=PACK, mortality=dies, to={after: 0.85 * LEAVES}, tunnel_cap=cap
        )

    markov = ck.Markov({"first": line("second"), "second": line("dead"), "dead": ck.Dead()})
    settings = {"cycle_length": 1, "horizon": cycles, "discount": 0.03} | settings
    return ck.Model({"treat": markov.start("first")}, **settings)


def on_and_off(cap, run_in, counting):
    """Two lines, each with one clock on and off treatment, and every kind of move and reward."""

    def line(name, after):
        pause = ck.Chance(
            {
                f"{name} off": ck.Branch(p.stops * ck.state_time / (9 + ck.time), cost=PACK),
                "scare": ck.Branch(0.1 * LEAVES, ck.STAY, cost=3 + ck.time + ck.state_time),
                "go on": ck.Branch(ck.REST, ck.STAY),
            }
        )
        shared = {"mortality": DIES, "entry": ck.Reward(cost=50 + 7 * ck.state_cycle + ck.time)}
        return {
            f"{name} on": ck.State(
                cost=PACK * 1.02**ck.time,
                to={after: LEAVES, f"{name} off": p.stops},
                before=pause,
                tunnel_cap=cap,
                **shared,
            ),
            f"{name} off": ck.State(
                utility=0.8 - 0.01 * ck.state_time,
                to={after: LEAVES, f"{name} on": p.frail / (1 + ck.state_time)},
                final=ck.Reward(cost=100 * ck.state_time),
                **shared,
            ),
        }

    states = line("first", "second on") | line("second", "dead") | {"dead": ck.Dead()}
    clocks = [[f"{name} on", f"{name} off"] for name in ("first", "second")]
    markov = ck.Markov(states, shared_clocks=clocks)
    strategies = {
        "first": markov.start("first on", run_in=run_in),
        "either": markov.start({"first on": ck.REST, "second off": p.frail}, run_in=run_in),
    }
    return ck.Model(strategies, cycle_length=1, horizon=5, discount=0.03, counting=counting)


def entangled():
    """Operations that Excel does not take step by step as they stand."""
    onset = ck.time - ck.state_time
    stepped = ck.Table({0: 0.02, 3: p.hazard, 6: 0.2})
    sloped = ck.Table({0: 0.3, 3: p.frail, 9: 0.1}, interpolate=True)
    late = ((onset > 1) & (ck.state_time < ck.time / 2)) | (onset == 1)
    dies = ck.where(late, stepped(onset), np.minimum(sloped(onset), LEAVES))
    return two_lines(dies=dies * np.sqrt(1 / (1 + onset)) * (onset / 9) ** (ck.state_time / 4))


MODELS = {
    "capped": lambda: two_lines(3, counting="rdecision"),
    "entangled": entangled,
    "shared": lambda: on_and_off(None, 2, "heemod"),
    "shared and capped": lambda: on_and_off(3, 0, "end"),
}
UNEDITED = ("entangled", "shared")


@pytest.fixture
def forced(monkeypatch):
    monkeypatch.setattr(limits, "TUNNEL", 1)


def totals(sheets, run):
    rows = sheets.table("Totals", "Strategy")
    return [[value for _, value in row[1 : 1 + run.totals.shape[1]]] for row in rows]


def grids(sheets):
    return [name for name in sheets if name.startswith("Tunnel")]


def edits(model):
    return {name: value for name, value in EDITS.items() if name in model.parameters}


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    """Each model, its workbook, and what LibreOffice calculates with and without the edits."""
    folder, found, files = tmp_path_factory.mktemp("tunnels"), {}, {}
    models = {name: make() for name, make in MODELS.items()}
    models["impossible"] = two_lines(dies=2 * p.hazard * ck.state_time * (ck.time > ck.state_time))
    for name, model in models.items():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(limits, "TUNNEL", 1)
            path = model.workbook(folder / f"{name}.xlsx")
        found[name] = SimpleNamespace(model=model, stored=Sheets(path))
        files[name, "edited"] = edit(path, folder / f"{name} edited.xlsx", edits(model))
        if name in UNEDITED:
            files[name, "same"] = edit(path, folder / f"{name} same.xlsx", {})
    for (name, kind), path in zip(files, recalculate([*files.values()], folder), strict=True):
        setattr(found[name], kind, Sheets(path))
    return found


@pytest.mark.xdist_group("libreoffice")
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_edited_grids_recalculate_to_the_totals_of_ceakit(books, name):
    model, sheets = books[name].model, books[name].edited
    run = model.run(edits(model))
    assert grids(sheets) and sheets["Results"]["A3"] == "All checks pass."
    np.testing.assert_allclose(totals(sheets, run), run.totals, rtol=1e-9)
    assert not np.allclose(run.totals, model.run().totals, rtol=1e-3)


@pytest.mark.xdist_group("libreoffice")
@pytest.mark.slow
def test_every_stored_value_is_the_one_that_libreoffice_calculates(books):
    for name in UNEDITED:
        stored, fresh = books[name].stored, books[name].same
        for sheet, formulas in stored.formulas.items():
            for address, formula in formulas.items():
                ours, theirs = stored[sheet][address], fresh[sheet][address]
                if isinstance(ours, float) and isinstance(theirs, float):
                    same = math.isclose(ours, theirs, rel_tol=1e-9, abs_tol=1e-10)
                else:
                    same = (
                        isinstance(theirs, Failure) if isinstance(ours, Failure) else ours == theirs
                    )
                assert same, (name, sheet, address, formula, ours, theirs)


@pytest.mark.xdist_group("libreoffice")
@pytest.mark.slow
def test_an_impossible_probability_with_no_cell_fails_a_check(books):
    checks = books["impossible"].edited.table("Checks", "Check")
    assert [row[0][1] for row in checks if row[1][1] == "FAILED"] == [
        "No probability or remainder on the sheet Tunnel 1.1 second is below 0"
    ]


@pytest.mark.parametrize(
    ("cap", "run_in", "counting"),
    [(None, 0, "start"), (5, 0, "heemod"), (3, 2, [0.5, 1, 0, 1.25, 1, 0])],
)
def test_shared_clocks_keep_the_totals(forced, tmp_path, counting, cap, run_in):
    model = on_and_off(cap, run_in, counting)
    sheets, run = Sheets(model.workbook(tmp_path / "a.xlsx")), model.run()
    assert grids(sheets)
    np.testing.assert_allclose(totals(sheets, run), run.totals, rtol=1e-9)


def test_random_models_keep_the_totals(forced, tmp_path):
    found = []
    for seed in range(3):
        model = Declaration(specification(seed, leaves=["markov"], matrices=False)).model()
        sheets, run = Sheets(model.workbook(tmp_path / "a.xlsx")), model.run()
        np.testing.assert_allclose(totals(sheets, run), run.totals, rtol=1e-9, atol=1e-10)
        found += grids(sheets)
    assert found


def test_only_a_state_that_people_enter_has_a_grid_and_it_holds_them_by_step(tmp_path):
    cycles = limits.TUNNEL + 5
    model = two_lines(cycles=cycles, dies=np.maximum(0.01 * ck.state_time / 9, 0.001 * ck.time))
    sheets = Sheets(model.workbook(tmp_path / "a.xlsx"))
    assert grids(sheets) == ["Tunnel 1.1 second"]
    wide = [name for name in sheets if max(map(len, sheets.rows(name).values())) > cycles / 2]
    assert wide == grids(sheets)

    steps = np.arange(cycles + 1)
    survival = 1 / (1 + (steps / 3) ** 1.4)
    leaves = 0.85 * (1 - survival[1:] / survival[:-1])
    first, second = 1.0, np.zeros(0)
    for k in range(cycles - 1):
        lives = 1 - np.maximum(0.01 * steps / 9, 0.001 * k)
        second = np.r_[first * lives[k] * leaves[k], second * lives[:k] * (1 - leaves[:k])]
        first *= lives[k] * (1 - leaves[k])
    row = sheets.table("Tunnel 1.1 second", "Cycle")[cycles - 1]
    shown = [value for head, value in row if head.startswith("Step") and value is not None]
    np.testing.assert_allclose(shown, second, rtol=1e-9)


def test_what_a_grid_cannot_hold_has_a_column_for_each_step(forced, tmp_path, monkeypatch):
    dies = 0.01
    for k in range(limits.INLINE):
        dies = dies + 1e-4 * (ck.time - ck.state_time > k)
    model = two_lines(dies=dies, cycles=4)
    sheets, run = Sheets(model.workbook(tmp_path / "a.xlsx")), model.run()
    assert not grids(sheets) and "second, step 2" in sheets["Trace 1 treat"].values()
    np.testing.assert_allclose(totals(sheets, run), run.totals, rtol=1e-9)

    monkeypatch.setattr(limits, "CELLS", 2_000)
    with pytest.raises(ck.ModelError, match="reads both time and time in state is too long"):
        two_lines(dies=dies, cycles=32).workbook(tmp_path / "b.xlsx")
    assert not (tmp_path / "b.xlsx").exists()
