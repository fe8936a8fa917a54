"""What an engine offers. The evaluator, threads, Dask and checkpoints know nothing more of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np


@dataclass(frozen=True)
class Request:
    """What to compute."""

    discounted: bool = True
    #: Occupancy instead of outcomes.
    trace: bool = False
    by_cycle: bool = False
    #: Any of "state" and "category".
    by: tuple[str, ...] = ()
    #: Only these strategies, and only this outcome.
    strategies: tuple[str, ...] | None = None
    outcome: str | None = None
    #: For checking: every utility is this, and there are no other QALYs or life-years.
    utility: float | None = None
    #: For individuals: with a seed, each set has new people, and the first set is this draw.
    seed: int | None = None
    first: int = 0


class Slot(NamedTuple):
    """One row of results. Fields that are not told apart are empty."""

    strategy: str
    outcome: str
    state: str = ""
    category: str = ""


class Fault(NamedTuple):
    """Where and why a parameter set is invalid."""

    place: str
    reason: str
    #: The parameters behind it, with their values.
    values: str


class Work(Protocol):
    """One request, ready to be evaluated here or, once pickled, on another machine."""

    #: The slots and the time points of the results.
    shape: tuple[int, int]
    #: Operations for one parameter set, roughly, and how many sets to evaluate at once.
    operations: int
    width: int
    #: Whether it calls functions that may be the user's own.
    calls_functions: bool

    def evaluate(
        self, columns: Mapping[str, np.ndarray], start: int, stop: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """For the sets from ``start`` to ``stop``: slots by time points by sets; the invalid."""

    def notes(self) -> list[str]:
        """What to tell the user about how it was run."""


class Engine(Protocol):
    """Computes the results of one model's structure."""

    def slots(self, request: Request) -> Sequence[Slot]:
        """The rows of the results. Unless ``by`` is given, each strategy's outcomes come first."""

    def work(
        self, request: Request, fixed: Mapping[str, float], varying: frozenset[str], sets: int
    ) -> Work:
        """The work for so many parameter sets, which differ in the parameters named."""

    def fault(self, request: Request, values: Mapping[str, float]) -> Fault:
        """The first fault of an invalid set."""

    def notes(self, results: np.ndarray, noun: str) -> list[str]:
        """What the user must be told about the results of a plain request, by the ``noun``."""
