"""R-hat and the effective sample size, for a sample in which each draw has its own chain."""

from __future__ import annotations

import numpy as np
import pandas as pd

GROUPS = 4
#: The highest R-hat and the lowest effective sample size that pass.
HIGHEST, FEWEST = 1.05, 100


def mixing(halfway: pd.DataFrame, ends: pd.DataFrame) -> pd.DataFrame:
    """Each parameter's rank-normalised ``r_hat`` and bulk ``ess`` (Vehtari and others, 2021).

    The chains are many and short, so they are pooled into a few groups that began far apart, as
    for nested R-hat (Margossian and others, 2024): by the parameter's quartile halfway through.
    """
    from arviz_stats.base import array_stats

    size, rows = len(ends) // GROUPS, {}
    for name in ends:
        order = np.argsort(halfway[name].to_numpy()[: GROUPS * size], kind="stable")
        groups = ends[name].to_numpy()[np.sort(order.reshape(GROUPS, size))]
        if np.ptp(groups) == 0:
            rows[name] = np.inf, 1.0
            continue
        with np.errstate(all="ignore"):
            rows[name] = float(array_stats.rhat(groups)), float(array_stats.ess(groups))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["r_hat", "ess"])
