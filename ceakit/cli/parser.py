"""The commands and their arguments. This imports only the standard library."""

from __future__ import annotations

import argparse
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any, NoReturn

from ceakit import __version__
from ceakit.cli import flags
from ceakit.cli.flags import amount, count
from ceakit.errors import suggest

_EXAMPLES = """\
examples:
  ceakit run fl-petct          run a published study, and write its report
  ceakit new my-model          start a model of your own
  ceakit run my-model/model.py
  ceakit report fl-petct report.docx
  ceakit workbook fl-petct model.xlsx
  ceakit sobol --help          the flags of any command
"""


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message.rstrip('.')}\nSee `{self.prog} --help`.\n")


def _new(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="no file in it is ever overwritten")


def _inspect(parser: ArgumentParser) -> None:
    kinds = ("parameters", "life-table", "table", "psa", "draws", "covariance", "frame")
    parser.add_argument("file", metavar="FILE", help="a CSV, TSV, text or Excel file")
    parser.add_argument("--as", dest="read_as", choices=kinds, help="default: what it looks like")
    parser.add_argument("--traceback", action="store_true", help="show the whole of a fault")
    parser.usage = "ceakit inspect FILE [flags]"
    add = flags.table(parser, "how to read the table")
    add("--kind", help="probability, rate or band_probability; covariance or cholesky")
    add("--per", type=amount, metavar="N", help="such as 1000, for values per 1,000")
    add("--period", help="of a life table")
    add("--sex", help="of a life table")
    add("--key", metavar="COLUMN", help="the ages or times of a lookup table")
    add("--by", action="append", metavar="COLUMN", help="its groups; may be repeated")
    add("--value", action="append", metavar="COLUMN", help="the values; may be repeated")
    add("--weights", metavar="COLUMN", help="of draws")


def _run(parser: ArgumentParser) -> None:
    flags.model(parser)
    flags.psa(parser, optional=True)
    parser.add_argument("--workbook", action="store_true", help="also write a live Excel model")
    parser.add_argument("--word", action="store_true", help="also write the report for Word")


def _document(parser: ArgumentParser, name: str, endings: str) -> Callable[..., Any]:
    """What `report` and `workbook` share. The result adds to the flags of their output."""
    flags.model(parser)
    parser.add_argument("file", nargs="?", metavar="OUTPUT", help=f"a file that ends in {endings}")
    what = "use these saved draws of the model, such as the psa.zip of `ceakit run`"
    parser.add_argument("--psa", metavar="FILE", help=what)
    flags.psa(parser, optional=True)
    parser.set_defaults(format=None)  # No figure is written as a file.
    add = parser.add_argument_group("output").add_argument
    what = f"a file as for OUTPUT, or a folder (default: results/NAME-{name})"
    add("-o", "--out", metavar="PATH", help=what)
    add("--traceback", action="store_true", help="show the whole traceback of a fault")
    return add


def _report(parser: ArgumentParser) -> None:
    add = _document(parser, "report", ".html, or .docx for Word")
    add("--word", action="store_true", help="write a Word document as well as the page")
    each: Any = {"type": str.lower, "action": "append", "choices": ("html", "docx")}
    add("--format", dest="documents", help="default: html; may be repeated", **each)
    add("--greyscale", action="store_true", help="draw figures in grey, with hatching")


def _workbook(parser: ArgumentParser) -> None:
    add = _document(parser, "workbook", ".xlsx")
    add("--no-tornado", action="store_true", help="leave out the tornado")
    (draws,) = (action for action in parser._actions if action.dest == "draws")
    draws.help = "to run and store; default: 1000, fewer for a large model; 0 stores none"


def _check(parser: ArgumentParser) -> None:
    flags.model(parser)
    parser.add_argument("--draws", type=count, metavar="N", help="default: 256")
    flags.seed(parser)


def _tornado(parser: ArgumentParser) -> None:
    flags.model(parser)
    flags.selection(parser)
    flags.measure(parser, "net_benefit; icer is allowed too")
    flags.groups(parser)
    flags.common_draws(parser)


def _one_way(parser: ArgumentParser) -> None:
    flags.model(parser)
    parser.add_argument("x", metavar=flags.RANGE, help="the parameter to vary")
    parser.add_argument("--outcome", metavar="NAME", help="any outcome (default: net_benefit)")
    parser.add_argument("--points", type=count, metavar="N", help="default: 41, or 21 with people")
    flags.common_draws(parser)


def _two_way(parser: ArgumentParser) -> None:
    flags.model(parser)
    parser.add_argument("x", metavar="X[=LOW:HIGH]", help="the parameter across")
    parser.add_argument("y", metavar="Y[=LOW:HIGH]", help="the parameter up")
    flags.measure(parser, "a map of the preferred strategy")
    parser.add_argument(
        "--points", type=count, metavar="N", help="a side; default: 41, or 11 with people"
    )


def _thresholds(parser: ArgumentParser) -> None:
    flags.model(parser)
    flags.selection(parser)
    parser.add_argument("--points", type=count, metavar="N", help="to scan at; default: 101")


def _price(parser: ArgumentParser) -> None:
    flags.model(parser)
    parser.add_argument("x", metavar="PARAMETER", help="the price")
    what = "default: the one whose cost rises most with the price"
    parser.add_argument("--strategy", metavar="STRATEGY", help=what)


def _scenarios(parser: ArgumentParser) -> None:
    flags.model(parser)
    what = "a table with the columns scenario, parameter and value"
    parser.add_argument("table", nargs="?", metavar="TABLE", help=what)
    what = "each key is a parameter, an option, or a setting such as horizon; may be repeated"
    parser.add_argument("--scenario", metavar=("NAME", "KEY=VALUE"), help=what, **flags.LISTS)
    flags.common_draws(parser)


def _global(parser: ArgumentParser) -> None:
    flags.model(parser)
    flags.selection(parser)
    flags.measure(parser)
    flags.groups(parser)
    flags.seed(parser)


def _sobol(parser: ArgumentParser) -> None:
    _global(parser)
    parser.add_argument("--samples", type=count, metavar="N", help="a power of 2; default: 1024")
    parser.add_argument("--second-order", action="store_true", help="also each pair's interaction")


def _morris(parser: ArgumentParser) -> None:
    _global(parser)
    parser.add_argument("--trajectories", type=count, metavar="N", help="default: 50")


def _evpi(parser: ArgumentParser) -> None:
    flags.draws(parser)
    flags.population(parser)


def _evppi(parser: ArgumentParser) -> None:
    _evpi(parser)
    flags.selection(parser, "PARAMETER")
    flags.groups(parser)
    parser.add_argument(
        "--nested",
        nargs=2,
        type=count,
        metavar=("OUTER", "INNER"),
        help="cross-check by nested Monte Carlo with these numbers of draws; needs the model",
    )


def _evsi(parser: ArgumentParser) -> None:
    _evpi(parser)
    group = parser.add_argument_group("the study")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("--binomial", nargs="+", metavar="PARAMETER", help="each arm's probability of an event")
    add("--normal", nargs="+", metavar="PARAMETER", help="each arm's mean")
    add(
        "--simulate", metavar="FILE", help="a .py file that defines simulate(parameters, size, rng)"
    )
    add = group.add_argument
    add("--sd", type=amount, help="between participants, for --normal")
    add("--sizes", nargs="+", type=count, required=True, metavar="N", help="participants an arm")
    add(
        "--fixed-cost", type=amount, metavar="AMOUNT", help="needs --population, as do the next two"
    )
    add("--cost-per-participant", type=amount, metavar="AMOUNT", help="in every arm")
    add("--delay", type=amount, metavar="YEARS", help="until the results are in")


def _convergence(parser: ArgumentParser) -> None:
    flags.draws(parser)
    what = "the margin wanted for net_benefit, probability, evpi, cost or effect"
    parser.add_argument("--precision", metavar="KEY=VALUE", help=what, **flags.PAIRS)


def _budget(parser: ArgumentParser) -> None:
    flags.model(parser)
    add = parser.add_argument
    mix: Any = {"nargs": "+", "action": "append", "metavar": ("STRATEGY", "SHARE")}
    each = "one number, or one for each year"
    add("--uptake", required=True, help=f"its share: {each}; may be repeated", **mix)
    add("--current", help="the mix today (default: the comparator alone)", **mix)
    add("--population", nargs="+", type=amount, required=True, metavar="PEOPLE", help=each)
    add("--years", type=count, metavar="N", help="default: as many as are listed, or 5")


def _fit(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("data", metavar="FILE", help="a table with a row for each person, or for each point read")
    add("--time", metavar="COLUMN", help="default: the one called time, or named for its unit")
    add("--event", metavar="COLUMN", help="1 for an event, 0 if censored; default: event or status")
    add("--unit", choices=("years", "months", "weeks", "days"), help="of the times")
    each: Any = {"action": "append", "default": []}
    add("--where", type=flags.pair, metavar="COLUMN=VALUE", help="keep only such rows", **each)
    add("--covariate", metavar="COLUMN", help="such as the arm; may be repeated", **each)
    add("--family", action="append", metavar="NAME", help="may be repeated; default: all 13")
    add("--cure", action="store_true", help="fit mixture cure models")
    add("--landmarks", nargs="+", type=amount, metavar="TIME", help="at which to give survival")
    add("--until", type=amount, metavar="TIME", help="the end of the extrapolation's figure")
    for name in ("sheet", "cells", "decimal", "encoding"):
        add(f"--{name}", help="of the file, as for any table")
    add = parser.add_argument_group("the general population").add_argument
    add("--life-table", metavar="FILE", help="to draw beside the fits")
    add("--age", metavar="AGE_OR_COLUMN", help="at the start")
    add("--sex", metavar="SEX_OR_COLUMN", help="if the life table has several")
    add("--relative", action="store_true", help="fit the excess over its hazard")
    add = parser.add_argument_group("a digitised curve").add_argument
    add("--at-risk", nargs="+", type=flags.pair, metavar="TIME=N", help="the published numbers")
    add("--survival", metavar="COLUMN", help="default: survival")
    add("--events", type=count, metavar="N", help="the published number")


#: Each command's handler, its summary, and what adds its arguments.
COMMANDS: dict[str, tuple[str, str, Callable[[ArgumentParser], None] | None]] = {
    "list": ("start.list_studies", "show the bundled studies and their options", None),
    "new": ("start.new", "write a small working model to start from", _new),
    "inspect": ("inspecting.inspect_table", "show how a table is understood", _inspect),
    "fit": ("fitting.fit", "fit survival curves to a trial's data", _fit),
    "run": ("run.run", "print the decision; write the tables, figures and report", _run),
    "report": ("documents.report", "write the report, as a page or for Word", _report),
    "workbook": ("documents.workbook", "write the model as live Excel formulas", _workbook),
    "check": ("analyses.check", "run a reviewer's black-box tests", _check),
    "tornado": ("analyses.tornado", "vary each parameter over its range", _tornado),
    "one-way": ("analyses.one_way", "follow every strategy along one parameter", _one_way),
    "two-way": ("analyses.two_way", "map the preferred strategy over two parameters", _two_way),
    "thresholds": ("analyses.thresholds", "find where the decision changes", _thresholds),
    "price": ("analyses.price", "find the highest cost-effective price", _price),
    "scenarios": ("analyses.scenarios", "set named variations side by side", _scenarios),
    "sobol": ("analyses.sobol", "share out the variance among the parameters", _sobol),
    "morris": ("analyses.morris", "screen for the parameters that matter", _morris),
    "budget": ("analyses.budget", "cost a change in the mix of strategies, by year", _budget),
    "psa": ("information.psa", "summarise a model's draws, or another tool's", flags.draws),
    "evpi": ("information.evpi", "value perfect information; expected loss", _evpi),
    "evppi": ("information.evppi", "value perfect information on some parameters", _evppi),
    "evsi": ("information.evsi", "value a study, by its size", _evsi),
    "convergence": ("information.convergence", "say if there were enough draws", _convergence),
}


def command_parser(name: str) -> ArgumentParser:
    """The parser of one command."""
    handler, summary, arguments = COMMANDS[name]
    # No abbreviations: a new flag would break the scripts that relied on one.
    parser = _Parser(
        f"ceakit {name}", description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    parser.set_defaults(command=name, handler=handler)
    if arguments is not None:
        arguments(parser)
    if name not in ("list", "new", "inspect"):
        if not handler.startswith("documents."):
            flags.output(parser, "results/NAME" + ("" if name == "run" else f"-{name}"))
        # The full list of flags would bury the few words that are needed.
        forms: dict[Any, str] = {None: "{}", "?": "[{}]", "*": "[{} ...]"}
        needed = [action for action in parser._actions if not action.option_strings]
        words = " ".join(forms[action.nargs].format(action.metavar) for action in needed)
        parser.usage = f"ceakit {name} {words} [flags]"
    return parser


def parse(arguments: list[str]) -> Namespace:
    """Read a command line. Help and mistakes end in ``SystemExit``."""
    if arguments and arguments[0] in COMMANDS:
        # Subparsers cannot take a list of names after a flag, as in `tornado m.py --wtp 1 a b`.
        given = command_parser(arguments[0]).parse_intermixed_args(arguments[1:])
        given.arguments = arguments
        return given
    listed = "\n".join(f"  {name:<13}{summary}" for name, (_, summary, _) in COMMANDS.items())
    parser = _Parser(
        "ceakit",
        usage="ceakit COMMAND ...",
        description=f"Health-economic decision models.\n\ncommands:\n{listed}",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ceakit {__version__}")
    if arguments and not arguments[0].startswith("-"):
        parser.error(f'there is no command "{arguments[0]}". {suggest(arguments[0], COMMANDS)}')
    parser.parse_args(arguments)
    parser.print_help()
    parser.exit()
