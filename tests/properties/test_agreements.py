"""One random model, declared in two ways that must agree.

To search further, set CEAKIT_SEEDS to a range such as 100:2000. `specification(seed)` prints the
model of a seed that fails.
"""

import os

import numpy as np
import pytest

from tests.properties import agreements
from tests.properties.declaring import Declaration
from tests.properties.specs import specification
from tests.report.workbook.workbook_tools import Sheets, edit, recalculate

SEEDS = range(*map(int, os.environ.get("CEAKIT_SEEDS", "0:5").split(":")))
each_seed = pytest.mark.parametrize("seed", SEEDS)

# Random models do much that a real one would be warned of.
pytestmark = pytest.mark.filterwarnings("ignore::ceakit.ModelWarning")


@each_seed
def test_a_setting_means_what_its_value_means_in_place(seed):
    agreements.settings_and_values(specification(seed))


def test_a_setting_is_refused_where_its_value_is():
    refused = [agreements.refusals(specification(seed, slips=True)) for seed in SEEDS]
    assert any(refused) and not all(refused)


@each_seed
def test_subgroups_pool_separate_models(seed):
    agreements.subgroups_and_separate_models(specification(seed))


@each_seed
def test_a_tunnel_is_its_states_written_out(seed):
    agreements.tunnels_and_states(specification(seed, leaves=["markov"]))


@each_seed
def test_equal_curves_give_equal_results(seed):
    agreements.equal_curves(specification(seed))


@each_seed
def test_a_partitioned_model_is_the_markov_model_of_its_curves(seed):
    agreements.partitioned_and_markov(specification(seed, leaves=["partition"]))


@pytest.mark.xdist_group("libreoffice")
@pytest.mark.slow
def test_an_edited_workbook_recalculates_to_the_engines_totals(tmp_path):
    runs, books = [], []
    for seed in SEEDS[::2]:  # Each costs as much as six of the other comparisons.
        model = Declaration(specification(seed, matrices=False)).model()
        values = model.psa(1, seed).parameters.iloc[0].to_dict()
        path = model.workbook(tmp_path / "exported.xlsx", tornado=False)
        rows = [dict(row) for row in Sheets(path).table("Inputs", "name")]
        edits = {row["Excel name"]: values[row["name"]] for row in rows if row["name"] in values}
        books.append(edit(path, tmp_path / f"{seed}.xlsx", edits))
        runs.append(model.run(values))
    for run, path in zip(runs, recalculate(books, tmp_path), strict=True):
        sheets = Sheets(path)
        assert sheets["Results"]["A3"] == "All checks pass.", path.name
        for skip, totals in enumerate([run.totals, run.undiscounted]):
            rows = sheets.table("Totals", "Strategy", skip)
            shown = [[value for _, value in row[1 : 1 + totals.shape[1]]] for row in rows]
            np.testing.assert_allclose(shown, totals, rtol=1e-9, atol=1e-10, err_msg=path.name)
