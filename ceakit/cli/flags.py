"""The flags that several commands share, and how their values are read."""

from __future__ import annotations

import argparse
import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from typing import Any

RANGE = "PARAMETER[=LOW:HIGH]"
#: The readers' arguments that have a flag.
FOR_ANY_TABLE = ("sheet", "cells", "columns", "decimal", "encoding")
FOR_SOME_TABLES: tuple[str, ...] = ("where", "distribution", "names", "skip_faults", "only_used")
FOR_SOME_TABLES += ("kind", "per", "period", "sex", "value", "key", "by", "weights")


def amount(text: str) -> float:
    """A finite number. A comma is refused, since it may mark decimals or thousands."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f'"{text:.60}" is not a number. Write it as 20000 or 0.035')
    return value


def years(text: str) -> float:
    """A length of time, which may be a fraction: no decimal is exactly a month."""
    above, slash, below = text.partition("/")
    divisor = amount(below) if slash else 1
    if divisor <= 0 or amount(above) <= 0:
        raise ArgumentTypeError(f'"{text:.60}" is not a length in years. Write it as 0.5 or 1/12')
    return amount(above) / divisor


def count(text: str) -> int:
    """A whole number from 0, which may be written as 1e6."""
    value = int(text) if text.isdecimal() and len(text) < 100 else amount(text)
    if value < 0 or value != int(value):
        raise ArgumentTypeError(f'"{text:.60}" is not a whole number, 0 or more')
    return int(value)


def pair(text: str) -> tuple[str, str]:
    """KEY=VALUE."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise ArgumentTypeError(f'"{text:.60}" should be written as KEY=VALUE')
    return key.strip(), value


def chosen(given: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The flags that were given, so that the others keep the library's defaults."""
    return {name: vars(given)[name] for name in names if vars(given)[name] is not None}


#: For a flag that may be repeated: each time with KEY=VALUE, or with a name and its list.
PAIRS: Any = {"type": pair, "action": "append", "default": []}
LISTS: Any = {"nargs": "+", "action": "append", "default": []}


def model(parser: ArgumentParser, *, or_draws: bool = False) -> None:
    """Which model, and the changes to it."""
    what = "a bundled study (see `ceakit list`) or a model's .py file"
    if or_draws:
        what = f"a saved PSA (psa.zip), a table of costs and effects, {what}"
    optional: Any = {"nargs": "?"} if or_draws else {}
    parser.add_argument("source", metavar="STUDY_OR_FILE", help=what, **optional)
    add = parser.add_argument_group("the model").add_argument
    add("--params", metavar="FILE", help="a CSV or Excel table that replaces parameters by name")
    what = "an option of the study, or of the file's build(); may be repeated"
    add("--option", metavar="KEY=VALUE", help=what, **PAIRS)
    add("--wtp", type=amount, metavar="AMOUNT", help="the willingness-to-pay threshold")
    add("--cycle-length", type=years, metavar="YEARS", help="another length, such as 0.5 or 1/12")
    add("--comparator", metavar="STRATEGY", help="what increments are measured from")
    add("--strategies", nargs="+", metavar="STRATEGY", help="compare only these")
    add("--perspective", nargs="+", metavar="CATEGORY", help="count only these categories of cost")
    add("--severity-weight", type=amount, metavar="WEIGHT", help="on QALYs, such as 1.2")
    add("--people", type=count, metavar="N", help="simulate so many; 0 follows a cohort")
    add("--people-seed", type=count, metavar="S", help="decides who is simulated")
    what = "pass over rows that name no parameter of the model"
    title = "how to read the table of --params" + " or of draws" * or_draws
    table(parser, title)("--only-used", action="store_true", help=what)


def table(parser: ArgumentParser, title: str) -> Callable[..., None]:
    """Add what a user can say about any table, and return the means to add more."""
    group = parser.add_argument_group(title)

    def add(flag: str, dest: str = "", **options: Any) -> None:
        # Under a prefix, since commands have arguments of their own such as "names".
        name = dest or flag[2:].replace("-", "_")
        if options.get("action") != "store_true":
            options.setdefault("metavar", name.upper())
        group.add_argument(flag, dest=f"table_{name}", **options)

    add("--sheet", metavar="NAME", help="of a workbook")
    add("--cells", metavar="RANGE", help="where the table is, such as B5:H40")
    what = "which column is which, such as mean=UK or ignore=Notes; may be repeated"
    add("--column", dest="columns", metavar="OURS=THEIRS", help=what, **PAIRS)
    add("--where", metavar="COLUMN=VALUE", help="keep only such rows; may be repeated", **PAIRS)
    what = "read only this parameter; * stands for any text; may be repeated"
    add("--name", dest="names", action="append", metavar="PARAMETER", help=what)
    add("--distribution", metavar="FAMILY", help="of rows that give a spread and name none")
    add("--skip-faults", action="store_true", help="leave out faulty parameters, with a warning")
    add("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    add("--encoding", metavar="NAME", help="of a text file, such as cp1250")
    return add


def seed(add: argparse._ActionsContainer) -> None:
    add.add_argument("--seed", type=count, metavar="S", help="decides the draws (default: 0)")


def psa(parser: ArgumentParser, *, optional: bool = False) -> None:
    """How a model's PSA is run."""
    group = parser.add_argument_group("the model's PSA")
    add = group.add_argument
    none = "; 0 runs no PSA" if optional else ""
    add("--draws", type=count, metavar="N", help=f"default: 10000, fewer for a large model{none}")
    what = "for individuals (default: --people, or else the model's own or fewer)"
    add("--draw-people", type=count, metavar="N", help=f"the people in each draw, {what}")
    seed(group)
    add("--sampling", choices=("random", "lhs", "sobol"), help="default: random")
    add("--threads", type=count, metavar="N", help="default: every core")
    add("--cluster", metavar="ADDRESS", help="a Dask scheduler to spread the draws over")
    add("--checkpoint", metavar="DIR", help="keep finished draws here, and resume from them")
    add("--by-category", action="store_true", help="keep each category of cost in each draw")
    what = "when later decisions are made (default: base-case)"
    add("--decisions", choices=("base-case", "each-draw"), help=what)


def common_draws(parser: ArgumentParser) -> None:
    """Runs each variation of a model as a PSA."""
    what = "give means over the same N draws, with Monte Carlo errors (default: no draws)"
    parser.add_argument("--draws", type=count, metavar="N", help=what)
    seed(parser)


def draws(parser: ArgumentParser) -> None:
    """A model to run, a saved PSA, or another tool's tables."""
    model(parser, or_draws=True)
    psa(parser)
    add = parser.add_argument_group("another tool's draws, instead of STUDY_OR_FILE").add_argument
    add("--cost-draws", metavar="FILE", help="a row for each draw, a column for each strategy")
    add("--effect-draws", metavar="FILE", help="likewise")
    add("--parameter-draws", metavar="FILE", help="the same rows, a column for each parameter")
    add("--lower-is-better", action="store_true", help="the effect is a harm, such as DALYs")


def measure(parser: ArgumentParser, default: str = "net_benefit") -> None:
    """What a sensitivity analysis follows."""
    add = parser.add_argument
    add("--outcome", metavar="NAME", help=f"any of the model's outcomes (default: {default})")
    add("--strategy", metavar="STRATEGY", help="whose increment over the comparator is followed")


def selection(parser: ArgumentParser, metavar: str = RANGE) -> None:
    what = 'default: all; a * stands for any text, as in "c_*"'
    parser.add_argument("names", nargs="*", metavar=metavar, help=what)


def groups(parser: ArgumentParser) -> None:
    what = "parameters that count as one; may be repeated"
    parser.add_argument("--group", metavar=("NAME", "PARAMETER"), help=what, **LISTS)


def population(parser: ArgumentParser) -> None:
    """Whom a decision affects."""
    add = parser.add_argument_group("the value for a population").add_argument
    add("--population", type=amount, metavar="PEOPLE", help="how many it affects each year")
    add("--years", type=amount, metavar="N", help="for how long (default: 1)")
    add("--discount", type=amount, metavar="RATE", help="a yearly rate, such as 0.035 (default: 0)")


def output(parser: ArgumentParser, folder: str) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help=f"the folder to write (default: {folder})")
    add(
        "--format",
        choices=("png", "svg", "pdf"),
        type=str.lower,
        action="append",
        help="of figures (default: png); may be repeated",
    )
    add("--greyscale", action="store_true", help="draw figures in grey, with hatching")
    add("--traceback", action="store_true", help="show the whole traceback of a fault")
