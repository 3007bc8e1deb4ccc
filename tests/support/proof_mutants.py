"""Spoil accepted proofs, keep their evidence, and require that nothing false gets through the kernel.

`python proof_mutants.py [FOLDER]` does so for every written proof of the thesis and of the Possum Plague.
The folder keeps their certificates from one run to the next.
"""

import json
import random
import re
import sys
from collections import Counter
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import sympy as sp
from judge import judge
from properties import search

from symtb.catalog import find, sources
from symtb.claims import recheck
from symtb.claims.claim import kind_of, read_claims
from symtb.claims.decision import decide_claim
from symtb.claims.prove import check_proof
from symtb.errors import SymtbError
from symtb.kernel import theorem
from symtb.kernel.checker import Rejected
from symtb.kernel.predicates import Property, Stable, Unstable
from symtb.kernel.steps import Apply, Case, Cite, Claim, Goal, Have, Reason, Root
from symtb.system.read import read_text

OUTCOMES = ("rejected", "true", "not judged", "false")
_EDITS = [
    (r" \+ ", " - "),
    (r" - ", " + "),
    (r"(?<![=<>])>(?!=)", ">="),
    (r"(?<![=<>])>(?!=)", "<"),
    (r"<(?!=)", "<="),
    (r"<(?!=)", ">"),
    (r">=", ">"),
    (r"<=", "<"),
    (r"\*", "*2*"),
    (r"(?<![\w.^-])(\d)(?![\w.:])", r"(\1 + 1/1000)"),
    (r" and ", " or "),
    (r"\bstable", "unstable"),
    (r"\bnot ", ""),
]
_RELATIONS = {">": ("<", ">="), "<": (">", "<="), ">=": (">",), "<=": ("<",), "==": ("!=",), "!=": (">",)}


class Proof(NamedTuple):
    claim: Claim
    steps: tuple
    checks: tuple = ()  # the claim's own keys, if they or the model were changed


def edited(text):
    for pattern, replacement in _EDITS:
        for match in re.finditer(pattern, text):
            yield text[: match.start()] + match.expand(replacement) + text[match.end() :]


def replacing(items, index, *new):
    return (*items[:index], *new, *items[index + 1 :])


def formulas(formula):
    """With another sign or coefficient on one term."""
    terms = sp.Add.make_args(formula)
    return [formula + (factor - 1) * term for term in terms[:3] for factor in (-1, 2)]


def conditions(condition):
    """Each with one slip, and its name."""
    if isinstance(condition, sp.And | sp.Or):
        parts = tuple(sp.ordered(condition.args))
        for k, part in enumerate(parts):
            yield "a dropped clause", condition.func(*replacing(parts, k))
            yield from ((slip, condition.func(*replacing(parts, k, new))) for slip, new in conditions(part))
    elif condition.is_Relational:
        left, right, relation = *condition.args, condition.rel_op
        yield from (("a sign", sp.Rel(left, right, other)) for other in _RELATIONS[relation])
        yield from (("a coefficient", sp.Rel(left, new, relation)) for new in formulas(right))
        yield from (("a coefficient", sp.Rel(new, right, relation)) for new in formulas(left))
        yield "a coefficient", sp.Rel(left, right + sp.Rational(1, 1000), relation)
        for x in sorted(condition.free_symbols, key=str)[-1:]:
            yield "a division by zero", sp.Rel(left + (x**2 - 1) / (x - 1), right + x + 1, relation)
        for factor in sp.Mul.make_args(left) if left.is_Mul else ():
            yield "a division by zero", sp.Rel(left / factor, right / factor, relation)
    elif condition is not sp.true:
        yield "a sign", ~condition
        if isinstance(condition, Stable | Unstable):
            yield "a sign", (Unstable if isinstance(condition, Stable) else Stable)(*condition.args)


def arguments(given):
    """Those of a rule, with one changed."""
    for k, part in enumerate(given):
        if isinstance(part, sp.Tuple):
            others = [sp.Tuple(*new) for new in (*arguments(part), part[1:])]
        else:
            others = (
                [*formulas(part), sp.oo] if isinstance(part, sp.Expr) else [c for _, c in conditions(part)]
            )
        yield from (replacing(given, k, new) for new in others[:8] if new != part)


def _in_place_of(step):
    """The slip, the steps that take this one's place, and whether the rest of the proof is to follow."""
    if isinstance(step, Have | Case | Apply | Root | Cite):
        yield "a dropped case" if isinstance(step, Case) else "a dropped line", [], True
    if isinstance(step, Have):
        goal, reason = step.goal, step.reason
        for slip, new in conditions(goal.conclusion):
            yield slip, [replace(step, goal=Goal(new, goal.conditions))], False
        for slip, new in conditions(sp.And(*goal.conditions)):
            yield slip, [replace(step, goal=Goal(goal.conclusion, (new,)))], False
        if goal.conditions:
            yield "a dropped clause", [replace(step, goal=Goal(goal.conclusion))], False
        yield "a dropped case", [replace(step, reason=replace(reason, evidence=reason.evidence[1:]))], True
    elif isinstance(step, Case):
        for label, condition in step.assumptions.items():
            for slip, new in conditions(condition):
                yield slip, [replace(step, assumptions={**step.assumptions, label: new})], True
        for inner in (inner for inner in step.steps if isinstance(inner, Have)):
            again = Reason("restating", (inner.label,), ({"rule": "signs"},))
            yield "a fact outside its case", [step, replace(inner, label="again", reason=again)], False
            yield "a fact outside its case", [step, replace(inner, label="again")], False
        for slip, inner, goes_on in steps(step.steps):
            yield slip, [replace(step, steps=inner)], goes_on
    elif isinstance(step, Apply):
        yield from (
            ("a rule's argument", [replace(step, arguments=a)], True) for a in arguments(step.arguments)
        )
        yield "a dropped line", [replace(step, reasons=step.reasons[:-1])], True
    elif isinstance(step, Root):
        yield from (("a coefficient", [replace(step, ends=ends)], True) for ends in arguments(step.ends))
        yield from (("a coefficient", [replace(step, polynomial=p)], True) for p in formulas(step.polynomial))


def steps(given):
    """A spoilt line ends the proof, so that no later line can be the reason why it is rejected."""
    for k, step in enumerate(given):
        for slip, new, goes_on in _in_place_of(step):
            yield slip, (*given[:k], *new, *(given[k + 1 :] if goes_on else ())), goes_on


def _concluding(given, old, new):
    for step in given:
        if isinstance(step, Case):
            yield replace(step, steps=tuple(_concluding(step.steps, old, new)))
        elif isinstance(step, Have) and step.goal.conclusion == old:
            yield replace(step, goal=Goal(new, step.goal.conditions))
        else:
            yield step


def claims(proof):
    claim = proof.claim
    for label, assumption in claim.assumptions.items():
        for _, new in (("", sp.true), *conditions(assumption)):
            yield proof._replace(claim=replace(claim, assumptions={**claim.assumptions, label: new}))
    for k, part in enumerate(claim.parts):
        for new in (
            Goal(part.conclusion),
            *(Goal(c, part.conditions) for _, c in conditions(part.conclusion)),
        ):
            if new != part:
                spoilt = replace(claim, parts=replacing(claim.parts, k, new))
                yield Proof(spoilt, proof.steps)
                yield Proof(spoilt, tuple(_concluding(proof.steps, part.conclusion, new.conclusion)))


def read(certificate, lemmas=None):
    """As `symtb check` does, short of the replay."""
    system = read_text(certificate["model"])
    checks, _, parts = recheck._posed(system, certificate["claim"], certificate)
    reading = recheck._Reading(parts, recheck._lemmas(system, certificate) if lemmas is None else lemmas)
    found = tuple(reading._steps(certificate["proof"], parts[0].reader, 0, True))
    return Proof(parts.claim, found, tuple(checks))


def mutants(certificate):
    """The name of each slip, and a function that makes the spoilt proof."""
    lemmas = recheck._lemmas(read_text(certificate["model"]), certificate)
    proof = read(certificate, lemmas)._replace(checks=())
    for slip, new, goes_on in steps(proof.steps):
        yield slip, partial(Proof, proof.claim if goes_on else replace(proof.claim, parts=()), new)
    yield from (("the claim as posed", spoilt._replace) for spoilt in claims(proof))
    checks = certificate["claim"]["checks"]
    for k, check in enumerate(checks):
        for key in sorted(
            {"statement", "domain", "condition", "printed", "bound", "quantity", "at"} & set(check)
        ):
            texts = list(edited(check[key])) if isinstance(check[key], str) else []
            for text in (*texts, *(["0 == 0"] if key == "domain" else [])):
                claim = certificate["claim"] | {"checks": replacing(checks, k, check | {key: text})}
                yield "the claim's text", partial(read, certificate | {"claim": claim}, lemmas)
    mathematics, *rest = re.split(r"(?=\n\[(?:parameters|initial)\])", certificate["model"])
    for text in edited(mathematics):
        yield "the model's text", partial(read, certificate | {"model": text + "".join(rest)})


def assertions(proof):
    """Each part of the claim and each line, as a pair of what is given and what is concluded."""

    def of_lines(given, lines):
        for step in lines:
            if isinstance(step, Have):
                yield sp.And(given, *step.goal.conditions), step.goal.conclusion
            elif isinstance(step, Case):
                yield from of_lines(sp.And(given, *step.assumptions.values()), step.steps)
            elif isinstance(step, Root):
                given &= sp.Eq(step.polynomial, 0) & (step.ends[0] < step.name) & (step.name < step.ends[1])

    given = sp.And(*proof.claim.assumptions.values())
    parts = {(sp.And(given, *part.conditions), part.conclusion) for part in proof.claim.parts}
    return parts | set(of_lines(given, proof.steps))


def _of_solutions(proof, check):
    """Whether a claim that is no comparison holds in numbers."""
    if kind_of(check) == "exists":
        taken = [s.arguments for s in theorem.every_step(proof.steps) if getattr(s, "rule", "") == "example"]
        return all(judge(sp.And(*(sp.Eq(*pair) for pair in values)), c) is not False for c, values in taken)
    with suppress(SymtbError):
        found = search(proof.claim.system, check, shrink=False, examples=8)
        return found.counterexample is None if found.informative else None
    return None


def judged(proof, known=frozenset()):
    """Of an accepted proof. What it shares with the proof that it was made from is `known`."""
    new = assertions(proof) - known
    answers = [judge(*pair) for pair in new]
    if any(part.conclusion.has(Property) for part in proof.claim.parts) and proof.checks:
        answers = [answer for answer in answers if answer is not None]
        answers += [_of_solutions(proof, check) for check in proof.checks]
    return "false" if False in answers else "not judged" if answers and not any(answers) else "true"


@contextmanager
def remembering():
    """Most steps of a mutant are those of its proof, so the checker need not see them again."""
    passed, check = {}, theorem.check

    def once(names, formula, evidence):
        if (key := (repr((names, formula)), id(evidence))) not in passed:
            check(names, formula, evidence)
            passed[key] = evidence

    with patch.object(theorem, "check", once):
        yield


def attack(certificate, most, seed=0, only=None):
    """The slip and the outcome of at most so many mutants of each kind, with each that is accepted."""
    with remembering():
        known, kinds = assertions(read(certificate)), {}
        for slip, make in mutants(certificate):
            if only in (None, slip):
                kinds.setdefault(slip, []).append(make)
        for slip, makers in kinds.items():
            count = min(
                len(makers), -(-most // 8) if slip.endswith("text") else most
            )  # those are posed afresh
            for make in random.Random(seed).sample(makers, count):
                try:
                    proof = make()
                    theorem.replay(proof.claim, proof.steps)
                except (Rejected, SymtbError):
                    yield slip, "rejected", None
                else:
                    yield slip, judged(proof, known), proof


def attack_the_text(system, statement, text, most, seed=0):
    """Here the marker seeks new evidence for each line."""
    rows, known = text.splitlines(), set()
    spoilt = [
        (statement, "\n".join(replacing(rows, k, *new)))
        for k, row in enumerate(rows)
        if not row.lstrip().startswith(("remark", "figure", "cite", "#"))
        for new in ([], [row.lstrip()], *([changed] for changed in edited(row)))
        if new != [row]
    ]
    spoilt += [(changed, text) for changed in edited(statement) if " " in statement]
    for pair in random.Random(seed).sample(spoilt, min(most, len(spoilt))):
        try:
            found = check_proof(system, *pair, budget=2, resolve=find).verdict.theorem
        except SymtbError:
            found = None
        proof = found and Proof(found.claim, found.steps)
        yield "the proof's text", judged(proof, known) if proof else "rejected", proof


def certificate_of(system, claim, folder=None):
    file = folder and Path(folder) / f"{claim.id}.json"
    if file and file.exists():
        return json.loads(file.read_text())
    certificate = decide_claim(system, claim, 300, find).certificate
    if file:
        file.parent.mkdir(exist_ok=True)
        file.write_text(json.dumps(certificate))
    return certificate


def written_proofs():
    systems = [find(path) for name in ("possum_plague", "sleeman1991") for path in sources()[name]]
    return [(system, claim) for system in systems for claim in read_claims(system) if claim.proof is not None]


def main(folder=None, most="16"):
    counts = Counter()
    for system, claim in written_proofs():
        certificate = certificate_of(system, claim, folder)
        results = [
            ("none", judged(read(certificate)._replace(checks=())), None),
            *attack(certificate, int(most)),
        ]
        results += attack_the_text(system, claim.id, claim.proof, 2 * (len(system.states) < 3))
        counts.update((slip, outcome) for slip, outcome, _ in results)
        print(claim.id, dict(Counter(outcome for _, outcome, _ in results)), flush=True)
        for slip, _, proof in (result for result in results if result[1] == "false"):
            pairs = assertions(proof or read(certificate))
            print("  FALSE:", slip, [pair for pair in pairs if judge(*pair) is False][:1] or proof.checks)
    print(f"{'slip':26}", *(f"{outcome:>11}" for outcome in OUTCOMES))
    for slip in dict.fromkeys(slip for slip, _ in counts):
        print(f"{slip:26}", *(f"{counts[slip, outcome]:11}" for outcome in OUTCOMES))
    return any(outcome == "false" for _, outcome in counts)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
