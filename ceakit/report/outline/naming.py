"""Puts labels in place of code names.

The analyses word their notes for someone at a Python prompt, who needs the names. A report's
reader has never seen the code.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from ceakit.analysis.checks import CHECKS, OF_PEOPLE
from ceakit.analysis.checks.claims import claim
from ceakit.engine.evaluator import Evaluator
from ceakit.structure.state_groups import GROUP
from ceakit.wording import listing, with_unit

_HEADINGS = {"icer": "ICER", "sd": "SD", "se": "SE", "evpi": "EVPI", "evppi": "EVPPI"}
_HEADINGS |= {"icer_se": "SE of the ICER", "incremental_net_benefit_se": "SE of the increment"}
_HEADINGS |= {"parameter_sd": "SD from parameters", "noise_sd": "SD from noise"}
_HEADINGS |= {"person_sd": "SD between people", "noise_share": "Share of noise"}
_MONEY = ("cost", "incremental_cost", "net_benefit", "incremental_net_benefit")
_REWORDED = {
    "low and high hold": "Low and High hold",
    "; se is the": "; SE is the",
    " person_sd is between": " The last column is between",
    "sd is between": "SD is between",
    "sd is over": "SD is over",
    ". se is the": ". SE is the",
    ", and low and high are": ", and Low and High are",
    "low and high are": "Low and High are",
    ". chance is": ". Chance is",
    "people_needed": "The people needed",
    "parameter_sd and noise_sd are the parts of sd": "The last two columns are the parts of the SD",
    "those of parameter_sd and noise_sd": "those of the next two",
    "noise_share": "The share of noise",
    "A column that ends in _se is": "SE is",
    ", which one_way() shows": "",
    " Name others to see them.": "",
    " Change those values, or leave a share out to take up the rest.": "",
    "no ck.Dead state": "no state of death",
    ", which decisions() lists": "",
}
_CODE = re.compile(r"\bck\.\w|\w\(\)|[a-z]=")
#: A list of names that would fill a paragraph as labels, and how many of them are kept.
_LIST, _KEPT = re.compile(r'(?:"\w+", ){8,}"\w+" and (?:"\w+"|([\d,]+) more)'), 5
_ADVICE = ("Pass ", "Give ", "Use ", "Choose ", "To ", "For any other, ", "A tornado with ")


class Naming:
    """The labels of one model. A parameter that has none of its own keeps its name."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.goal = goal = evaluator.objective
        parameters = evaluator.parameters
        self._labels = {n: parameters[n].label for n in parameters if parameters[n].label}
        uses = Counter(self._labels.values())
        self._labels = {name: text for name, text in self._labels.items() if uses[text] == 1}
        self._outcomes = {name: goal.label(name) for name in evaluator.outcomes}
        self._terms = {name: claim(name) for name in CHECKS | OF_PEOPLE} | self._labels
        self._attributes = {name for own in evaluator.attributes.values() for name in own}
        markovs = evaluator.declaration.inventory.markovs
        #: What the user named in words already, and which may be spelt like a parameter.
        self._kept = {*evaluator.strategies, *evaluator.declaration.subgroups}
        self._kept |= {state.label for markov in markovs for state in markov.states}
        self._kept |= set(evaluator.declaration.inventory.categories)

    def parameter(self, name: Any) -> str:
        """A parameter's label."""
        return self._labels.get(name, str(name))

    def heading(self, name: Any) -> str:
        """A column's name in words, with its unit."""
        if isinstance(name, tuple):
            return ": ".join(self.heading(part) for part in name)
        name, goal = str(name), self.goal
        if name == "incremental_effect":
            effect = self._outcome(goal.effect)
            if goal.lower_is_better:
                return f"{effect[:1].upper()}{effect[1:]} averted"
            return f"Incremental {effect.lower() if effect[1:].islower() else effect}"
        text = _HEADINGS.get(name) or goal.label(name)
        if text == name and name not in self._outcomes:
            text = self.parameter(name)
        if text == name and name.isidentifier() and name.islower() and not name.startswith("_"):
            text = name.replace("_", " ").capitalize()
        return with_unit(text, goal.currency) if name in _MONEY and goal.has_costs else text

    def labelled(self, text: str) -> str:
        """Sentences with labels for the names of parameters, outcomes and checks.

        A name such as ``price`` is a word too, so it counts only where it is set apart as a name.
        """

        def label(found: re.Match[str]) -> str:
            quoted, name = found[1] is not None, found[1] or found[2]
            before, after = text[: found.start()][-1:], text[found.end() :]
            if name is None or name in self._kept:
                return found[0]
            if quoted and name in self._terms:
                return f'"{self._terms[name]}"'
            if name in self._outcomes and (quoted or "_" in name or name in ("qaly", "daly")):
                return f'"{self._outcome(name)}"' if quoted else self._outcome(name)
            bracketed = before == "(" and after[:1] == ")"
            if name in self._terms and ("_" in name or bracketed or after.startswith(" = ")):
                return self._terms[name] if bracketed else f'"{self._terms[name]}"'
            if name == "evpi" and not quoted:
                return _HEADINGS[name]
            spaced = name in self._attributes or name in ("net_benefit", GROUP)
            return found[0].replace("_", " ") if spaced else found[0]

        return re.sub(r'"([^"\n]*)"|(?<![\w./\\-])([^\W\d]\w*)(?![\w=(/]|\.\w)', label, text)

    def for_readers(self, notes: Iterable[str]) -> list[str]:
        """The library's own sentences, labelled, and without its advice on what to type."""
        found = []
        for note in notes:
            for typed, said in _REWORDED.items():
                note = note.replace(typed, said)
            note = _LIST.sub(self._shortened, note)
            sentences = re.split(r"(?<=\.) (?=[A-Z])", note)
            kept = [s for s in sentences if not (s.startswith(_ADVICE) and _has_code(s))]
            found += [self.labelled(" ".join(kept))] * bool(kept)
        return found

    def _shortened(self, found: re.Match[str]) -> str:
        names = re.findall(r'"(\w+)"', found[0])
        if not self._labels.keys() & names:
            return found[0]
        unnamed = int((found[1] or "0").replace(",", ""))
        return listing([*names, *[""] * unnamed], _KEPT)

    def _outcome(self, name: str) -> str:
        label = self._outcomes[name]
        return label.replace("_", " ") if label == name else label


def _has_code(sentence: str) -> bool:
    return bool(_CODE.search(re.sub(r'"[^"]*"', '""', sentence)))
