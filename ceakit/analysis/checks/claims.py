"""What each check makes sure of, in words that a reader of the results can follow."""

from __future__ import annotations

CLAIMS = {
    "Arithmetic": {
        "cohort_conserved": "The cohort always sums to 100%",
        "unit_utilities": "With utilities of 1, QALYs equal life-years",
        "no_discounting": "A discount rate of 0 gives the undiscounted totals",
        "parts_add_up": "Every breakdown adds up to the totals",
        "batches_agree": "The base case gives the same totals inside a PSA",
    },
    "Inputs": {
        "valid_extremes": "The model is valid at both ends of every input's range",
        "valid_draws": "The model is valid in every draw of a small PSA",
        "psa_means": "The PSA's means are close to the base case",
        "base_outside_range": "Every base value lies within its range",
        "averaged_choice": "No base value is an average of alternatives",
        "unused_parameter": "Every input affects some result",
        "utility_above_one": "No utility exceeds 1",
    },
    "Structure": {
        "unreachable_state": "Every state can be reached",
        "incomplete_row": "No move is missing from a state's probabilities",
        "dead_state_alive": "No dead state is counted as living",
        "implausible_survival": "Survival is no better than the general population's",
        "alive_at_horizon": "At most 10% of the cohort is alive at the horizon",
        "halved_cost": "Every dose is paid in full",
        "identical_strategies": "No two strategies have the same results",
    },
    "Individuals": {
        "agrees_with_cohort": "The simulation agrees with the exact cohort",
        "simulation_noise": "Simulation noise is unlikely to reverse the decision",
        "unread_tracker": "Every trait and tracker is used",
        "idle_event": "Every event happens to someone",
    },
}


def claim(name: str) -> str:
    """What holds if the check of this name passes."""
    return CLAIMS.get(theme(name), {}).get(name) or name.replace("_", " ").capitalize()


def theme(name: str) -> str:
    """The heading under which a check is shown."""
    return next((heading for heading, claims in CLAIMS.items() if name in claims), "Other")
