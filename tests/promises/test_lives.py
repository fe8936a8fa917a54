"""A seed keeps giving the same people, on which checkpoints of individuals rely."""

import pytest

from tests.cases import individuals

#: The fingerprint, the total cost of each strategy for 50 people, and that in a PSA's second draw.
STORED = {
    "sick_sicker_microsim": (
        "883136b87141c07a488be5602eee6164",
        [63857.50269458535, 119562.49734072473],
        [56647.516440636056, 105358.81785988464],
    ),
    "adjuvant_colon_events": (
        "7fc025a1f49a69be4cd674bffb231228",
        [75969.32918910177, 169640.74058814612],
        [77403.97162056473, 167124.0255148605],
    ),
}


@pytest.mark.parametrize("name", STORED)
def test_a_seed_gives_the_same_lives(name):
    model, (fingerprint, base, drawn) = getattr(individuals, name)(50), STORED[name]
    assert model.fingerprint == fingerprint
    assert model.run().totals["cost"].tolist() == pytest.approx(base, rel=1e-11)
    assert model.psa(2, 1).outcome("cost").iloc[1].tolist() == pytest.approx(drawn, rel=1e-11)
