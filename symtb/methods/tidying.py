"""Turn the steps of a found proof into a short text: drop what nothing uses, and let signs share a line."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from symtb.kernel.steps import Aside, Case, Have, Label, Step
from symtb.kernel.theorem import every_step
from symtb.language.text import Line, line_of

LONGEST_LINE = 150
DERIVED = re.compile(r"\w\(|\bc_\d")  # a trace, a coefficient or the like


def tidied(found: Sequence[Step], ends: Iterable[Label], explained: Mapping[Label, Label]) -> list[Line]:
    """The lines that the `ends` need. `explained` gives the identity that shows a line's sign."""
    steps = {step.label: step for step in every_step(found)}
    needed, waiting = set(), list(ends)
    while waiting:
        if (label := waiting.pop()) not in needed and isinstance(step := steps.get(label), Have):
            needed.add(label)
            waiting += [*step.reason.uses, explained.get(label, label)]
    names = set(re.findall(r"\w+", " ".join(getattr(steps[label], "text", "") for label in needed)))

    def kept(block: Sequence[Step]) -> list[Line]:
        used: list[Step] = [
            s
            for s in block
            if isinstance(s, Case)
            or s.label in needed
            or (isinstance(s, Aside) and s.text.split()[1] in names)
        ]
        return [
            replace(line_of(group[0].text), block=kept(group[0].steps))
            if isinstance(group[0], Case)
            else line_of(" and ".join(s.text for s in group))
            for group in _grouped(used, explained)
        ]

    return kept(found)


def _grouped(steps: Sequence[Any], explained: Mapping[Label, Label]) -> Iterator[list[Any]]:
    """Independent signs share a line. Those of traces and the like wait for the rest."""
    waiting: list[Have] = []
    for step in steps:
        is_sign = isinstance(step, Have) and re.fullmatch(r"[\w(), ]+ [<>] 0", step.text)
        is_working = isinstance(step, Aside) or (isinstance(step, Have) and step.label in explained.values())
        is_derived = [bool(DERIVED.search(s.text)) for s in (*waiting[:1], step)]
        can_wait = (is_working and is_derived[0]) or (is_sign and len(set(is_derived)) == 1)
        is_used = isinstance(step, Have) and any(s.label in step.reason.uses for s in waiting)
        if waiting and (
            is_used or not can_wait or sum(len(s.text) + 5 for s in waiting) > LONGEST_LINE * 0.6
        ):
            yield waiting
            waiting = []
        if is_sign:
            waiting.append(step)
        else:
            yield [step]
    if waiting:
        yield waiting
