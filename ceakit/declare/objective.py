"""What a decision aims at: the effect, its direction and its price."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ceakit.arguments import amount
from ceakit.errors import ModelError
from ceakit.wording import listing, money

#: The outcome that is QALYs times the severity weight.
WEIGHTED = "weighted_qaly"

_LABELS = {"cost": "Cost", "qaly": "QALYs", "life_years": "Life-years", "daly": "DALYs"}
_UNITS = {"qaly": "QALY", "life_years": "life-year", "daly": "DALY", "effect": "unit of effect"}


@dataclass(frozen=True)
class Objective:
    """How strategies are compared. Every analysis takes its signs and wording from here."""

    effect: str = "qaly"
    lower_is_better: bool = False
    wtp: float | None = None
    comparator: str | None = None
    currency: str = ""
    has_costs: bool = True
    labels: Mapping[str, str] = field(default_factory=dict)
    #: What QALYs are multiplied by. The ``effect`` is then ``WEIGHTED``.
    severity_weight: float | None = None
    #: The categories of cost that count, where some were chosen, and those that do not.
    perspective: tuple[str, ...] | None = None
    left_out: tuple[str, ...] = ()
    #: With later decisions: the lowest and highest thresholds for which their choices hold.
    holds: tuple[float, float] | None = None
    #: Where some strategies were selected: all that there were, so that each keeps its colour.
    selected_from: tuple[str, ...] = field(default=(), compare=False)

    @property
    def sign(self) -> float:
        """1 where more of the effect is better, -1 where less is."""
        return -1.0 if self.lower_is_better else 1.0

    @property
    def effect_unit(self) -> str:
        """What a threshold pays for, such as "QALY" or "DALY averted"."""
        if self.severity_weight:
            return f"QALY (severity weight {self.severity_weight:g})"
        unit = _UNITS.get(self.effect, f"unit of {self.label(self.effect)}")
        return f"{unit} averted" if self.lower_is_better else unit

    def label(self, outcome: str) -> str:
        """An outcome's name for an axis or a heading."""
        if self.severity_weight and outcome == WEIGHTED:
            return f"{self.label('qaly')} (severity weight {self.severity_weight:g})"
        return self.labels.get(outcome) or _LABELS.get(outcome, outcome)

    def threshold(self, wtp: float | None = None) -> float:
        """The threshold asked for, or else the model's own.

        Without costs it is 1, which makes net benefit the effect itself, signed so more is better.
        """
        if wtp is None:
            wtp = self.wtp if self.has_costs else 1.0
        if wtp is None:
            raise ModelError(
                "This needs a willingness-to-pay threshold. Pass wtp=..., here or to ck.Model."
            )
        wtp = amount(wtp, "wtp", zero=True, what="one finite amount of money")
        if self.holds and not self.holds[0] <= wtp <= self.holds[1]:
            raise ModelError(
                f"wtp is {money(wtp, self.currency)}, but the model's later decisions were made "
                f"for {self.span}. Make them again with model.replace(wtp={wtp:.10g})."
            )
        return wtp

    @property
    def span(self) -> str:
        """The thresholds for which the choices at later decisions hold, in words."""
        assert self.holds is not None
        low, high = (money(end, self.currency) for end in self.holds)
        if self.holds[0] == self.holds[1]:
            return f"a threshold of {low}"
        return f"thresholds from {low}" + (" up" if math.isinf(self.holds[1]) else f" to {high}")

    @property
    def statements(self) -> list[str]:
        """What every result says of whose costs are counted and how QALYs are weighted."""
        found = []
        if self.perspective is not None:
            rest = (
                f"leaves out {listing(self.left_out, 40)}" if self.left_out else "leaves out none"
            )
            found.append(
                f"The perspective counts the costs in {listing(self.perspective, 40)}, and {rest}."
            )
        if self.severity_weight:
            found.append(
                f"QALYs have a severity weight of {self.severity_weight:g} in ICERs, net benefit "
                f'and the outcome "{WEIGHTED}". The outcome "qaly" is not weighted.'
            )
        return found

    def net_benefit(self, cost: Any, effect: Any, wtp: Any) -> Any:
        """Net monetary benefit. The arguments broadcast."""
        return self.sign * wtp * effect - cost
