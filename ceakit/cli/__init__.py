"""The ``ceakit`` command. Nothing heavy is imported until a command runs."""

from __future__ import annotations

import atexit
import contextlib
import gc
import importlib
import sys
from collections.abc import Sequence

from ceakit.cli import console, faults, figures, parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    try:
        given = parser.parse(list(sys.argv[1:] if arguments is None else arguments))
    except SystemExit as stop:
        return int(stop.code or 0)
    module, function = given.handler.split(".")
    try:
        with faults.stoppable(), console.plain_warnings(), contextlib.ExitStack() as stack:
            if arguments is None:  # The process is ours, and ends with the command.
                gc.set_threshold(figures.RARE_COLLECTION)
                atexit.register(gc.freeze)
            if given.command == "run":
                # Begun before the imports, so that both processes do theirs at the same time.
                formats = ["png", *(given.format or [])]
                given.figures = figures.Figures(formats, grey=given.greyscale)
                stack.enter_context(given.figures.helped())
            with console.working("Starting"):
                commands = importlib.import_module(f"ceakit.cli.commands.{module}")
            return getattr(commands, function)(given) or 0
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        return faults.explain(error, given)
