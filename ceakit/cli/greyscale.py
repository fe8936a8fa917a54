"""The figures of a command that is run with --greyscale."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ceakit.cli.figures import Figures


class GreyFigures(Figures):
    """Collects figures, and draws each in grey."""

    def add(self, name: str, draw: Callable[[], Any] | None) -> None:
        """Note an exhibit's figure, if it has one."""
        from ceakit.plots.greyscale import in_grey

        super().add(name, in_grey(draw))
