"""A random model gives the same means person by person as it does for a cohort."""

import numpy as np
import pytest

from tests.engine.people.reading import assert_means
from tests.properties.declaring import Declaration
from tests.properties.specs import specification
from tests.properties.test_agreements import SEEDS

pytestmark = pytest.mark.filterwarnings("ignore::ceakit.ModelWarning")


@pytest.mark.parametrize("seed", SEEDS)
def test_people_agree_with_the_cohort(seed):
    cohort = Declaration(specification(seed)).model()
    people, exact = cohort.replace(people=50_000, seed=seed), cohort.run()
    for outcome in cohort.outcomes:
        assert_means(people, outcome, exact.totals[outcome].to_numpy())
    # Each view is another program, so the seeds take turns.
    view = [
        lambda run: run.trace("new").table,
        lambda run: run.by_cycle("qaly", discounted=True).table,
        lambda run: run.by_state("qaly").table,
    ][seed % 3]
    found, expected = view(people.run()).align(view(exact), fill_value=0)
    np.testing.assert_allclose(found, expected, atol=0.02 * np.abs(expected.to_numpy()).max())
