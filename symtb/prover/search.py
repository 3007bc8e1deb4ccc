"""Find a point that satisfies a formula, or a proof that there is none.

The formula is reduced to cases. Rounds of growing effort then try to close each case: by the signs of
its factors, by a linear program, and last by complete methods. This runs in a child process.
"""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from symtb.kernel import checker
from symtb.prover.atoms import Exhausted, Space
from symtb.prover.case import Case, holds
from symtb.prover.tree import Effort, Found, Proof, Tree


@dataclass(frozen=True)
class Answer:
    """One of: a point (each coordinate as in `Point.coordinate`), a proof, or neither."""

    point: list[tuple[list[int], int]] | None = None
    proof: Proof | None = None
    certified: bool = False
    names: list[str] = field(default_factory=list)  # with those that the proof adds
    sampled: bool = False


_FIRST = Effort(8_000)
_QUICK = (Effort(50_000), Effort(30_000, programs=((0, 3000), (1, 6000))), Effort(100_000, lean=False))
_THOROUGH = (
    Effort(60_000, splits=6),
    Effort(60_000, programs=((1, 6000),), splits=3),
    Effort(80_000, programs=((2, 60_000),)),
)
_UNCHECKABLE = ("cells", "z3", "expand exactly")
_QUICK_Z3 = Effort(100_000, steps=100_000)


def search(
    names: list[str],
    formula: list[Any],
    unknowns: list[str],
    seconds: float,
    certify: bool,
    quick: bool = False,
) -> Answer:
    """`unknowns` are the variables to eliminate first. Without `certify`, any proof will do.

    A `quick` search does a little work, and calls no solver.
    """
    space = Space(names)
    space.deadline = time.monotonic() + seconds
    tree = None
    try:
        tree = Tree(Case(space, space.read(formula)), [names.index(x) for x in unknowns], seconds)
        proof = tree.attempt(_FIRST) if quick else _prove(tree, certify)
        if proof is None:
            return Answer(sampled=tree.has_sampled)
        certified = certify and all(step["rule"] not in _UNCHECKABLE for step in rules(proof))
        try:
            if certified:
                checker.check(space.names[:-1], formula, proof)
        except checker.Rejected:  # then nothing of the search is trusted
            if quick:
                return Answer()
            certified, proof = False, next(filter(None, map(tree.ask_z3, _ladder(space))))
        return Answer(proof=proof, certified=certified, names=space.names[:-1])
    except Exhausted:
        return Answer(sampled=tree is not None and tree.has_sampled)
    except Found as found:
        point = tree.simpler(found.point) if tree and certify else found.point
        space.allowance = space.deadline = float("inf")
        if not holds(space, space.read(formula), point):  # as it was given, so no step is trusted
            raise AssertionError("a counterexample failed when it was substituted back") from None
        return Answer(point=[point.coordinate(x) for x in range(space.own)])


def _prove(tree: Tree, certify: bool) -> Proof:
    if proof := _first(map(tree.attempt, _QUICK if certify else _QUICK[:1])):
        return proof
    certifiable, deadline = dict(tree.proofs), tree.space.deadline
    solved = tree.attempt(_QUICK_Z3) or tree.ask_z3(_QUICK_Z3)
    if solved and not certify:
        return solved
    tree.proofs = certifiable
    tree.space.deadline -= tree.seconds / 4 if solved else 0  # keep time in hand to report it
    proof = _first(map(tree.attempt, _THOROUGH if certify else _QUICK[1:])) or solved
    tree.space.deadline = deadline
    rungs = _ladder(tree.space)
    while not proof:
        z3 = next(rungs)
        efforts = (Effort(z3.work), Effort(z3.work, cells=True), z3)
        proof = _first(map(tree.attempt, efforts)) or tree.ask_z3(z3)
    return proof


def _first(attempts: Iterable[Proof | None]) -> Proof | None:
    return next(filter(None, attempts), None)


def _ladder(space: Space) -> Iterator[Effort]:
    """Ever greater efforts, until the time is up and Exhausted is raised."""
    for rung in count():
        space.allowance = float("inf")
        space.spend(0)
        scale = 3 ** min(rung, 20)
        yield Effort(300_000 * scale, steps=500_000 * scale, variant=rung, lean=rung % 2 == 0)


def rules(proof: Proof) -> Iterator[Proof]:
    """Every step of a proof."""
    yield proof
    for following in [case["proof"] for case in proof.get("cases", ())] + [proof.get("proof")]:
        if following:
            yield from rules(following)
