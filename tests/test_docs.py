"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import inspect
import re

import pytest

import ceakit as ck
from manual.examples import EXAMPLE, ROOT, pages, run
from manual.stored import stale

PAGES = pages()


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.filterwarnings("error::FutureWarning", "error::DeprecationWarning:ceakit")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=name
)
def test_the_examples_run_and_give_the_stored_outputs_and_figures(page):
    faults = [fault for example in run(page) for fault in stale(example)]
    cure = f"If that is right, run `python -m manual refresh {name(page)}` and reread the page."
    assert not faults, "\n".join([*faults, cure])


@pytest.mark.parametrize("page", [*PAGES, *sorted((ROOT / "reports").rglob("*.md"))], ids=name)
def test_links_lead_to_files_and_headings_that_exist(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_reference_has_every_public_name():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    public = [f"ck.{name}" for name in ck.__all__]
    for owner, kind in [("model", ck.Model), ("psa", ck.PSA)]:
        members = [name for name, _ in inspect.getmembers(kind) if not name.startswith("_")]
        public += [
            f"{'ck.PSA' if name in ('load', 'from_frames') else owner}.{name}" for name in members
        ]
    assert [name for name in public if not re.search(rf"{re.escape(name)}\b", reference)] == []
