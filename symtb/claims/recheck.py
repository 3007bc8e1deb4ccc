"""Read a certificate back into a claim and its steps, for the kernel to replay."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symtb.algebra.ring import factors, is_zero
from symtb.algebra.signs import Signs
from symtb.analysis.reproduction.disease_free import is_evident
from symtb.claims.certify import stated
from symtb.claims.claim import describe_check, with_known_keys
from symtb.claims.decision import pose_checks
from symtb.claims.fields import Fields, Task
from symtb.claims.marker import entering
from symtb.claims.parts import Parts
from symtb.claims.prove import pose_statement
from symtb.errors import InputError, OutOfScope
from symtb.kernel.certificate import checksum
from symtb.kernel.checker import Rejected, require
from symtb.kernel.formula import pose
from symtb.kernel.predicates import Property, as_basic
from symtb.kernel.steps import Apply, Aside, Case, Cite, Goal, Have, Reason, Root, Step
from symtb.kernel.theorem import Theorem, refutation, replay
from symtb.kernel.verdict import ProofStep, Verdict
from symtb.language.reader import Reader
from symtb.language.scope import Definition
from symtb.language.statements import DEFINITION_OF_R0
from symtb.language.text import Line, line_of
from symtb.language.wording import PRESUMED
from symtb.system.edit import fixed_values
from symtb.system.grammar import parse_condition, parse_expression, to_text
from symtb.system.read import read_text
from symtb.system.system import System

_ONLY_ALGEBRA = "it is tied to no model or claim, so it shows nothing about either"
_NO_CLAIM = (
    "each part stands alone: the claim that they were written for, and any theorem that joins them, "
    "are not shown"
)


@dataclass(frozen=True)
class Checked:
    verdict: Verdict
    about: tuple[Mapping[str, Any], ...] = ()  # each model's equations and assumptions, as text
    caveats: tuple[str, ...] = ()  # what it does not show


@dataclass(frozen=True)
class _Shown:
    sentence: str
    parts: Parts | None  # the claim as it was posed
    theorem: Theorem
    others: tuple[tuple[str, System], ...] = ()  # second models, by the names that the claim gives them


def recheck(data: Mapping[str, Any], model: System | None) -> Checked:
    """Raises Rejected unless the certificate is valid."""
    try:
        shown = list(_shown(data))
    except (InputError, OutOfScope) as error:
        raise Rejected(f"its model, claim or proof cannot be read: {error}") from None
    except (LookupError, TypeError, AttributeError, ValueError, ArithmeticError, RecursionError):
        raise Rejected("a field is missing or of the wrong type") from None
    posed = [found.parts for found in shown if found.parts]
    about = [_about(parts[0].reader.system, _meanings(parts)) for parts in posed]
    about += [_about(other, {}) | {"known_as": name} for found in shown for name, other in found.others]
    caveats = [_NO_CLAIM] if data["kind"] == "bundle" else []
    if len(posed) < len(shown):
        caveats.append(f"a part is a bare formula: {_ONLY_ALGEBRA}" if caveats else _ONLY_ALGEBRA)
    caveats += dict.fromkeys(limit for parts in posed for limit in _limits(parts))
    details = (tuple(item for k, item in enumerate(about) if item not in about[:k]), tuple(caveats))
    if model is not None:
        differences = [d for parts in posed for d in _differences(parts, model)]
        if differences or not posed:
            why = "; ".join(dict.fromkeys(differences)) or "it names no model"
            return Checked(
                Verdict("refuted", reason=f"the certificate is not about this model: {why}"), *details
            )
    proof = tuple(ProofStep(_one_line(found.sentence)) for found in shown)
    verdict = shown[-1].theorem.verdict("a checked certificate", certificate=data, proof=proof)
    return Checked(replace(verdict, theorem=None, proviso="; ".join(caveats)), *details)


def _shown(data: Mapping[str, Any]) -> Iterator[_Shown]:
    if data["version"] == 1 and data["kind"] == "bundle" and data["parts"]:
        yield from (found for part in data["parts"] for found in _shown(part))
    elif data["version"] == 1 and data["kind"] == "formula":
        theorem = refutation(data["variables"], data["formula"], data["proof"])
        yield _Shown("No real point satisfies the formula that it holds. It names no model.", None, theorem)
    elif data["kind"] == "statement":
        system = read_text(data["model"])
        parts = pose_statement(system, data["statement"], fixed_values(system, data["set"]))
        if data["version"] == 1:
            formula = pose(
                sp.And(*parts.common.values()), parts[0].presumed & parts[0].conclusion, numbered=True
            ).formula
            theorem = refutation(data["variables"], formula, data["proof"])
        else:
            theorem = _Reading(parts, _lemmas(system, data)).theorem(data["proof"])
        values = "".join(f", with {name} = {value}" for name, value in data["set"].items())
        yield _Shown(f"{data['statement']} holds for {_called(system)}{values}.", parts, theorem)
    elif data["version"] > 1 and data["kind"] == "claim":
        system = read_text(data["model"])
        checks, others, parts = _posed(system, data["claim"], data)
        theorem = _Reading(parts, _lemmas(system, data)).theorem(data["proof"])
        for check in checks:
            named = tuple((name, others[name]) for name in (*check.texts("other"), *check.texts("into")))
            yield _Shown(f"{describe_check(check, '')} holds for {_called(system)}.", parts, theorem, named)
    else:
        raise Rejected("it is of no known kind, or empty")
    require(data["checksum"] == checksum(data), "it was changed after it was written")


def _posed(
    system: System, claim: Mapping[str, Any], data: Mapping[str, Any]
) -> tuple[list[Fields], dict[str, System], Parts]:
    others = {name: read_text(text) for name, text in data["others"].items()}
    checks = [with_known_keys(Fields("its claim", check)) for check in claim["checks"]]
    tasks = [_Stored(system, check, 0, others.__getitem__) for check in checks]
    return checks, others, pose_checks(tasks, claim["id"])


def _lemmas(system: System, data: Mapping[str, Any]) -> dict[str, tuple[Theorem, Mapping[str, Definition]]]:
    """The claims that the proof cites, each proved again."""
    lemmas: dict[str, tuple[Theorem, Mapping[str, Definition]]] = {}
    for entry in data["cited"]:
        reading = _Reading(_posed(system, entry["claim"], data)[2], lemmas)
        lemmas[reading.parts.name] = reading.theorem(entry["proof"]), reading.definitions
    return lemmas


class _Stored(Task):
    def model_named(self, name: str) -> System:
        return self.resolve(name)


class _Reading:
    """The steps of one proof. Each formula is read from the line's own text."""

    def __init__(self, parts: Parts, lemmas: Mapping[str, tuple[Theorem, Mapping[str, Definition]]]) -> None:
        self.parts, self.lemmas = parts, lemmas
        self.definitions: dict[str, Definition] = {}

    def theorem(self, proof: Sequence[Mapping[str, Any]]) -> Theorem:
        return replay(self.parts.claim, list(self._steps(proof, self.parts[0].reader, 0, True)))

    def _steps(
        self, entries: Sequence[Mapping[str, Any]], reader: Reader, index: int, lends: bool
    ) -> Iterator[Step]:
        for entry in entries:
            label, text, part = str(entry["label"]), entry["line"], self.parts[index]
            line = line_of(text)
            if "rule" in entry:
                arguments = tuple(as_basic(self._argument(value)) for value in entry["arguments"])
                require(not text or _says(reader, line, entry["rule"], arguments), "a line is not its step")
                yield Apply(label, entry["rule"], arguments, tuple(map(_reason, entry["reasons"])), text)
            elif text in ("", PRESUMED):
                yield Have(
                    label, text, Goal(part.presumed if text else part.conclusion), _reason(entry["reason"])
                )
            elif line.kind == "part":
                inner = int(line.body) - 1
                steps = self._steps(entry["steps"], entering(reader, self.parts[inner]), inner, True)
                yield Case(label, text, self.parts.own(inner), tuple(steps))
            elif line.kind == "case":
                yield Case(
                    label,
                    text,
                    {label: reader.condition(line.body)[0]},
                    tuple(self._steps(entry["steps"], reader, index, False)),
                )
            elif line.kind == "cite":
                theorem, definitions = self.lemmas[line.body]
                reader = reader.borrowing(definitions.items())
                yield Cite(label, theorem)
            elif line.kind == "let":
                reader, root = reader.defining(line.body)
                yield (
                    Root(label, text, *root, _reason(entry["reason"])) if root else Aside(label, "let", text)
                )
            elif line.kind == "have":
                yield Have(label, text, reader.goal(line.body)[0], _reason(entry["reason"]))
            else:
                require(line.kind in ("remark", "figure"), "a line is not its step")
        self.definitions |= reader.scope.let if lends else {}

    def _argument(self, value: Any) -> Any:
        if isinstance(value, list):
            return list(map(self._argument, value))
        if isinstance(value, str):
            return parse_expression(value).expr
        if "stated" in value:
            return stated(self.parts.claim)[value["stated"]]
        return (
            parse_condition(value["condition"]).expr
            if "condition" in value
            else sp.oo * sp.sign(int(value["infinity"]))
        )


def _says(reader: Reader, line: Line, rule: str, arguments: tuple[Any, ...]) -> bool:
    """Whether the line's text is this use of a rule."""
    if (line.kind, rule) == ("take", "example"):
        return reader.values(line.body, arguments[0]) == dict(map(tuple, arguments[1]))
    if (line.kind, rule) != ("separate", "separation"):
        return False
    polynomial, x, points = reader.separation(line.body)
    written, used = (polynomial, x, *points), (*arguments[:2], *(point for point, _ in arguments[2][1:-1]))
    return len(written) == len(used) and all(is_zero(p - q) for p, q in zip(written, used, strict=True))


def _reason(data: Mapping[str, Any]) -> Reason:
    """Never a solver's word."""
    return Reason(
        str(data["move"]), tuple(data["uses"]), tuple(data["evidence"]), tuple(data.get("spare", ()))
    )


def _one_line(sentence: str) -> str:
    """A name with a line break or a terminal's codes in it could pass for a second result."""
    return "".join(letter if letter.isprintable() else " " for letter in sentence)


def _called(system: System) -> str:
    """Anyone can type a name, so the equations are what counts."""
    return f"the equations that it holds{f', which it calls {system.name}' if system.name else ''}"


def _limits(parts: Parts) -> Iterator[str]:
    """What was assumed beyond the claim's own words. Without a search, some may be needless."""
    for found in (found for part in parts for found in part.restrictions):
        signs = Signs().given(*sp.And.make_args(found.stated))
        if beyond := [c for c in found.assumed if not is_evident(signs, [c])]:
            yield f"it is shown only where {to_text(sp.And(*beyond))}, {found.why}"


def _meanings(parts: Parts) -> dict[str, str]:
    """Of the names that symtb derived: R0, thresholds and branches."""
    meanings = {name: to_text(value) for part in parts for name, value in part.reader.scope.derived.items()}
    derived = {
        label: c
        for part in parts
        for label, c in part.assumptions.items()
        if label == DEFINITION_OF_R0 or label.startswith("on ")
    }
    return meanings | {
        label.removeprefix("on ").removeprefix("the definition of "): to_text(c)
        for label, c in derived.items()
        if not c.has(Property)
    }


def _about(system: System, meanings: Mapping[str, str]) -> dict[str, Any]:
    return {
        "name": system.name,
        "equations": {x.name: to_text(f) for x, f in system.equations.items()},
        "assumptions": list(map(to_text, system.assumptions)),
        "region": list(map(to_text, system.region)),
        "infected": [x.name for x in system.infected],
        "definitions": {**{x.name: to_text(f) for x, f in system.definitions.items()}, **meanings},
    }


def _differences(parts: Parts, given: System) -> Iterator[str]:
    held = parts[0].reader.system
    if set(held.states) != set(given.states):
        yield f"its states are {', '.join(map(str, held.states))}"
    for mine, theirs, what in (
        (held.equations, given.equations, "equation for"),
        (held.definitions, given.definitions, "definition of"),
    ):
        yield from (
            f"its {what} {x} is {to_text(f)}"
            for x, f in mine.items()
            if x in theirs and not is_zero(f - theirs[x])
        )
    yield from (f"it alone defines {x}" for x in held.definitions if x not in given.definitions)
    taken = {str(x) for x in (*given.definitions, *given.parameters)}
    yield from (f"the model has its own {name}" for name in _meanings(parts) if name in taken)
    if held.time != given.time:
        yield f"only one of them takes {held.time or given.time} for the time"
    for what, first, second in (
        ("an assumption", held.assumptions, given.assumptions),
        ("a face", held.region, given.region),
    ):
        own, other = ({_normal(c): c for c in conditions} for conditions in (first, second))
        yield from (
            f"{to_text(own[key])} is {what} of the certificate alone" for key in own if key not in other
        )
        yield from (f"{to_text(other[key])} is {what} of the model alone" for key in other if key not in own)
    poles = [{part for d in system.denominators for part, _ in factors(d)[1]} for system in (held, given)]
    yield from (
        f"only one of them divides by {to_text(d)}"
        for d in sorted(poles[0] ^ poles[1], key=str)
        if d not in held.positive
    )
    if set(held.infected) != set(given.infected):
        yield "its infected states differ"
    for what in ("new_infections", "threshold_names", "branch_names"):
        if getattr(held, what) != getattr(given, what):
            yield f"its {what.replace('_', ' ')} differ"


def _normal(condition: sp.Basic) -> sp.Basic:
    return (
        condition.func((condition.lhs - condition.rhs).expand(), 0).canonical
        if isinstance(condition, sp.Rel)
        else condition
    )
