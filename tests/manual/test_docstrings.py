"""``help()`` on any public name explains each argument, its unit and the result."""

import inspect
import re

import pytest

from manual import public

TIME = r"\b(year|cycle|time_unit|unit of time)"
#: What the explanation of an argument must say, where its name tells that it has a unit.
UNITS = {
    "cycle_length|horizon|period|run_in|until|delay|waning|landmarks|times?": TIME,
    "start_age|from_age|ages?": TIME,
    "discount|rates?": TIME,
    "wtp": r"\b(per|for one) unit of",
}


def explanations(doc):
    """Each argument's entry under "Args:". One entry may serve several: ``low, high: ...``."""
    section = re.search(r"^Args:\n((?: +.*\n?)+)", doc, re.MULTILINE)
    entries = re.findall(r"^ {4}([\w*, ]+): (.*(?:\n {8}.*)*)", section[1] if section else "", re.M)
    return {
        name.strip(" *"): " ".join(text.split())
        for names, text in entries
        for name in names.split(",")
    }


def gaps(thing, *, method=False):
    """What the docstring of a function, class or property leaves out, or has left over."""
    if isinstance(thing, classmethod | staticmethod):
        thing, method = thing.__func__, isinstance(thing, classmethod)
    doc = inspect.cleandoc(thing.__doc__ or "")
    if not doc:
        return ["no docstring"]
    if not public.is_called(thing):
        return []
    signature, explained = inspect.signature(thing), explanations(doc)
    arguments = list(signature.parameters.values())[method:]
    found = [f"{a.name} is not explained" for a in arguments if a.name not in explained]
    if not any(a.kind is a.VAR_KEYWORD for a in arguments):
        found += [
            f"{name} is no argument" for name in explained if name not in signature.parameters
        ]
    found += [
        f"{name} has no unit"
        for name, text in explained.items()
        for names, unit in UNITS.items()
        if re.fullmatch(names, name) and not re.search(unit, text, re.IGNORECASE)
    ]
    # The first line of a function without arguments can only be about its result.
    gives = arguments and inspect.isfunction(thing) and signature.return_annotation != "None"
    return found + ["no Returns"] * bool(gives and not re.search(r"^Returns:\n +\w", doc, re.M))


def test_every_public_name_explains_its_arguments_their_units_and_its_result():
    named = public.names() | {kind.__name__: kind for kind in public.returned()}
    found = {name: gaps(thing) for name, thing in named.items()}
    for name, kind in named.items():
        if type(kind).__module__.startswith("ceakit") and f"``ck.{name}``" not in kind.__doc__:
            found[name] = ["its type's docstring, which help() shows, does not explain it"]
        members = public.members(kind) if inspect.isclass(kind) else {}
        found |= {f"{name}.{key}": gaps(member, method=True) for key, member in members.items()}
    assert {"Model.tornado", "Tornado", "BaseCase.trace", "Markov.start", "Leaf.given"} <= set(
        found
    )
    lines = [f"{name}: {', '.join(faults)}" for name, faults in found.items() if faults]
    assert not lines, "\n".join(lines)


@pytest.mark.parametrize(
    ("doc", "expected"),
    [
        ("Runs.\n\nArgs:\n    horizon, wtp: Years; per unit of effect.\n\nReturns:\n    It.", []),
        (None, ["no docstring"]),
        (
            "Runs to ``horizon``.",
            ["horizon is not explained", "wtp is not explained", "no Returns"],
        ),
        (
            "Runs.\n\nArgs:\n    horizon: Length.\n    price: Old.\n\nReturns:\n    It.",
            ["wtp is not explained", "price is no argument", "horizon has no unit"],
        ),
    ],
)
def test_each_kind_of_gap_is_found(doc, expected):
    def run(horizon, *, wtp):
        pass

    run.__doc__ = doc
    assert gaps(run) == expected
