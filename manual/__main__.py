"""``python -m manual refresh [PAGE ...]`` and ``python -m manual site [FOLDER]``."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

import matplotlib

from . import examples, stored


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the manual's examples, to renew their stored results or to build the site."""
    parser = argparse.ArgumentParser(prog="python -m manual", description=main.__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    refresh = commands.add_parser("refresh", help="renew the outputs and figures in the pages")
    refresh.add_argument("pages", nargs="*", type=Path, metavar="PAGE", help="default: all")
    given = parser.parse_args(arguments)
    matplotlib.use("agg")
    for page in given.pages:
        if not page.is_file():
            parser.error(f"there is no page {page}. Give a path such as docs/psa.md.")
    for page in given.pages or examples.pages():
        for path in stored.refresh(page.resolve()):
            print(f"Wrote {path}")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
