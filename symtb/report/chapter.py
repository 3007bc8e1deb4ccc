"""What the proofs of one document share: its notation, and what has been defined, shown and drawn so far."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any
from urllib.parse import quote

import sympy as sp

from symtb.analysis.branch import Branch
from symtb.display.boxes import Box, Fence, Sub, joined, op, row
from symtb.display.layout import layout
from symtb.kernel.steps import Apply, Cite, Have, Label, Root
from symtb.kernel.theorem import every_step
from symtb.language import trees
from symtb.report.budgeted import Missing
from symtb.report.document import Block, Math, Picture, Ref, Target, Text, listed, math, text
from symtb.report.findings import Findings
from symtb.report.lines import Letters, Setter, names_in, walk
from symtb.report.notation import Notation
from symtb.report.prose import prose
from symtb.report.stated import Named, Stated, parts
from symtb.system.system import System

_ORDINALS = {"2": "second", "3": "third", "4": "fourth", "lower": "lower"}


def anchor(claim_id: str) -> str:
    return "claim-" + quote(claim_id, safe="").replace("%", "_").replace("~", "_7E")


def label(name: str, system: System) -> str:
    """endemic_I1 is "endemic (I1)", and disease_free_no_S_b is "disease-free (no S_b)"."""
    if " " in name:
        return re.sub(r"\w*_\w+", lambda word: label(word[0], system), name)
    states = sorted((re.escape(x.name) for x in system.states), key=len, reverse=True)
    first, *rest = re.findall("|".join(f"{word}(?=_|$)" for word in ("disease_free", *states, "[^_]+")), name)
    if rest and rest[-1] in _ORDINALS:
        return f"{_ORDINALS[rest[-1]]} {label(name.rpartition('_')[0], system)}"
    present, absent = (rest[: rest.index("no")], rest[rest.index("no") + 1 :]) if "no" in rest else (rest, [])
    if first == "only" and present:
        first, present = f"{', '.join(present)}-only", []
    details = ", ".join([*present, *(f"no {x}" for x in absent)])
    return first.replace("disease_free", "disease-free") + (f" ({details})" if details else "")


@dataclass(frozen=True)
class Known:
    """A line as a later one refers to it: by its number if it is displayed, and else in its own words."""

    words: Text = ()
    ref: Ref | None = None
    clauses: tuple[Any, ...] = ()
    restates: Label = ""  # the equilibrium equation of which it is another form
    subject: str = "the state"  # or the branch that it is about
    is_general: bool = True  # it stands in no part or case
    is_identity: bool = False


class Chapter:
    def __init__(self, findings: Findings) -> None:
        self.findings, self.system, self.notation = findings, findings.system, Notation(findings.system)
        found = findings.thresholds
        self.thresholds = {} if isinstance(found, Missing) else {name: t.value for name, t in found.items()}
        self.notation.taken |= set(self.thresholds)
        self.branches: tuple[Branch, ...] = tuple(b for each in findings.branches for b in each.ranks)
        self.stated = {o.claim.id: parts(o.claim, self.system) for o in findings.outcomes}
        self.notation.reserved = {n.name for each in self.stated.values() for p in each for n in p.names}
        self.names: dict[str, dict[str, Named]] = {}  # by claim: those that a citation brings
        self.defined: dict[str, Named | None] = {}  # what each name last stood for; None for a threshold
        self.lines: dict[tuple[str, Label], Known] = {}
        self.shown: dict[sp.Basic, tuple[frozenset[sp.Basic], Text]] = {}  # a property: on what, and where
        self.separated: set[tuple[sp.Expr, sp.Symbol]] = set()  # the polynomials whose roots are counted
        self.changes: dict[Any, Ref] = {}  # a change of variables, and the equations that it gives
        self.method = ""  # of the last measured claim
        self.placed: set[str] = set()
        self._explained: set[str] = set()

    @cached_property
    def letters(self) -> Letters:
        letter = self.notation.letter
        stem = letter("P", "Q", "U", "Pi")
        roots = [b for b in self.branches if b.root is not None]
        is_one = len({b.polynomial for b in roots}) == 1
        names = {b.name: stem if is_one else f"{stem}_{b.name}" for b in roots}
        return Letters(letter("J", "A", "M"), letter(*"acbdeghuw"), letter("chi", "psi", "pi"), stem, names)

    @cached_property
    def subscripts(self) -> dict[str, str]:
        """Each branch's initial, if claims are about branches and nothing else could be meant by it."""
        initials, states = Counter(b.name[0] for b in self.branches), [x.name for x in self.system.states]
        if not any(part.branch for stated in self.stated.values() for part in stated):
            return {}
        if not all(len(x) == 1 for x in states):
            return {}
        return {
            b.name: b.name[0]
            for b in self.branches
            if initials[b.name[0]] == 1 and not {f"{x}_{b.name[0]}" for x in states} & self.notation.taken
        }

    @cached_property
    def cited(self) -> set[tuple[str, Label]]:
        """The lines that a later proof uses."""
        theorems = (o.verdict.theorem for o in self.findings.outcomes if o.verdict.theorem)
        steps = [step for theorem in theorems for step in every_step(theorem.steps)]
        reasons = [r for s in steps if isinstance(s, Apply) for r in s.reasons]
        reasons += [s.reason for s in steps if isinstance(s, Have | Root)]
        return {use.rpartition(":")[::2] for reason in reasons for use in reason.uses if ":" in use}

    @cached_property
    def recalled(self) -> set[str]:
        """The claims that a later proof cites."""
        theorems = (o.verdict.theorem for o in self.findings.outcomes if o.verdict.theorem)
        return {s.theorem.claim.name for t in theorems for s in every_step(t.steps) if isinstance(s, Cite)}

    def setter(self, branch: str = "", names: Iterable[Named] = ()) -> Setter:
        return Setter(
            tuple(x.name for x in self.system.states),
            self.letters,
            {named.name: named.variable for named in names if named.variable},
            {named.name: named.body for named in names if named.is_alias},
            self.called(branch) if branch else "the state",
            self.subscripts.get(branch, ""),
            shared=frozenset(p.name for p in self.system.parameters),
        )

    def setter_for(self, part: Stated, names: Iterable[Named], symbols: Iterable[sp.Symbol] = ()) -> Setter:
        """`symbols` are those of the claim, among which are the parameters that only a second model has."""
        setter = self.setter(part.branch, names)
        if part.fields is None or "other" not in part.fields:
            return setter
        shared = (setter.shared | {x.name for x in symbols if not x.name.endswith("_other")}) - {
            *setter.states,
            *part.fields.table("other_values"),
        }
        return replace(
            setter, shared=shared, other_subscript=self.subscripts.get(part.text("other_branch"), "")
        )

    def called(self, branch: str) -> str:
        return f"the {label(branch, self.system)} state"

    def prose(self, sentence: str, names: Iterable[Named] = ()) -> Text:
        own = tuple(names)
        symbols = self.notation.taken | {n.name for n in own if not n.name.isalpha() or len(n.name) == 1}
        return prose(sentence, symbols, self.setter("", own))

    def result(self, claim_id: str) -> Text:
        """Such as "Lemma 2", with a link."""
        outcome = next((o for o in self.findings.outcomes if o.claim.id == claim_id), None)
        noun = "Claim" if outcome and outcome.verdict.verdict != "proved" else "Theorem"
        noun = "Lemma" if outcome and noun == "Theorem" and outcome.claim.source == "Lemma" else noun
        return (f"{noun} ", Ref(anchor(claim_id), "result", claim_id))

    def new_theorem(self) -> tuple[str, Text]:
        """A name for one that no claim records, and its heading."""
        name = next(str(n) for n in count(1) if str(n) not in (*self.stated, *self.names))
        self.names[name] = {}
        return name, (Target(anchor(name), name), f"Theorem {name}")

    def figure(self, name: str) -> tuple[Ref | None, list[Block]]:
        """How to refer to it, and the figure itself unless it already has a place."""
        plate = next((plate for plate in self.findings.plates if plate.name == name), None)
        if plate is None:
            return None, []
        ref, is_new = Ref(f"figure-{name}", "figure"), name not in self.placed
        self.placed.add(name)
        title = re.sub(r"^(Figure|Plot|Problem) (\d+): (.)(.*)", _with_origin, plate.title)
        caption = self.prose(f"{title}. {plate.caption}")
        return ref, [Picture(plate.address, caption, ref, plate.draw and plate.draw())] if is_new else []

    def definitions(
        self, used: Iterable[str], names: Mapping[str, Named], setter: Setter
    ) -> tuple[list[Box], list[Box]]:
        """Those that these names still need, as set in a line and as displayed. They then count as given."""
        new, flat = self._undefined(used, names), replace(setter, linear=True)
        return [self._definition(n, names, flat) for n in new], [
            self._definition(n, names, setter) for n in new
        ]

    def _definition(self, name: str, names: Mapping[str, Named], setter: Setter) -> Box:
        if name in names:
            return definition(names[name], setter)
        value = layout(self.notation.tidy(self.thresholds[name]), linear=setter.linear)
        return row(setter.name(name), op("=="), value)

    def _undefined(self, used: Iterable[str], names: Mapping[str, Named]) -> list[str]:
        """Each after those that it uses."""
        found: list[str] = []
        for name in used:
            if (
                name in names
                and self.defined.get(names[name].head) != names[name]
                and not names[name].is_alias
            ):
                self.defined[names[name].head] = names[name]
                found += [*self._undefined(names_in(names[name].body), names), name]
            elif name in self.thresholds and name not in names and name not in self.defined:
                self.defined[name] = None
                found.append(name)
        return found

    def explanations(self, nodes: Iterable[Any]) -> Text:
        """A sentence on the notation that these formulas are the first to use."""
        found = {}
        for call in (n for node in nodes for n in walk(node) if trees.kind(n) == "call"):
            name, *arguments = call.children
            is_block = len(arguments) > (name == "coefficient") and name in ("trace", "det", "coefficient")
            for key in (str(name), *(["block"] if is_block else [])):
                if key not in self._explained and (words := self._meaning(key, arguments)):
                    self._explained.add(key)
                    found[key] = words
        return text("We write {}.", listed(found.values(), ", and ")) if found else ()

    def _meaning(self, key: str, arguments: list[Any]) -> Text:
        letters, eigenvalue = self.letters, self.notation.symbol("lambda", "xi", "zeta", "z")
        J, k = sp.Symbol(letters.jacobian), sp.Symbol("k")
        match key:
            case "jacobian":
                i, j = sp.symbols("i j")
                return text(
                    "{} for the entry of {} in row {} and column {}",
                    Math(Sub(layout(J), row(layout(i), layout(j)))),
                    J,
                    i,
                    j,
                )
            case "block":
                states = [self.setter().inline(x) for x in arguments if x in self.setter().states]
                block = math(J, Fence(joined([state.box for state in states], ","), "[", "]"))
                return text("{} for the block of {} in the rows and columns of {}", block, J, listed(states))
            case "characteristic":
                return text(
                    "{} for the characteristic polynomial of {}", sp.Symbol(letters.characteristic), J
                )
            case "coefficient":
                power = eigenvalue ** (sp.Symbol("n") - k)
                words = "{} for the coefficient of {} in a characteristic polynomial of degree {}"
                return text(words, sp.Symbol(f"{letters.coefficient}_k"), power, sp.Symbol("n"))
            case "polynomial":
                name = letters.polynomials.get(str(arguments[0]), letters.polynomial)
                words = "{} for the polynomial that gives {}, with leading coefficient 1"
                return text(words, sp.Symbol(name), self.called(str(arguments[0])))
            case "discriminant":
                return text("{} for a discriminant", math("disc"))
            case "other":
                return ("a tilde on what belongs to the other model",)
        return ()


def definition(named: Named, setter: Setter) -> Box:
    head = setter.name(named.name)
    if named.variable:
        setter, head = setter.bare(), row(head, Fence(setter.bare().name(named.variable)))
    return row(head, op("=="), setter.box(named.body))


def _with_origin(match: re.Match[str]) -> str:
    """The source's own number goes last, so as not to clash with the chapter's."""
    return f"{match[3].upper()}{match[4]} (after the source's {match[1]} {match[2]})"
