"""``python -m manual refresh [PAGE ...]`` and ``python -m manual site [FOLDER]``."""

from __future__ import annotations

import argparse
import importlib.util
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
    site = commands.add_parser("site", help="build the site, which needs the extra [docs]")
    site.add_argument(
        "folder", nargs="?", type=Path, default=Path("build", "site"), metavar="FOLDER"
    )
    given = parser.parse_args(arguments)
    matplotlib.use("agg")
    if given.command == "site":
        if importlib.util.find_spec("sphinx") is None:
            parser.error('the site is built by Sphinx. Install it with: pip install -e ".[docs]"')
        from .site import build

        status = build(given.folder)
        print("The build has faults." if status else f"Open {given.folder / 'index.html'}")
        return status
    for page in given.pages:
        if not page.is_file():
            parser.error(f"there is no page {page}. Give a path such as docs/psa.md.")
    for page in given.pages or examples.pages():
        for path in stored.refresh(page.resolve()):
            print(f"Wrote {path}")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
