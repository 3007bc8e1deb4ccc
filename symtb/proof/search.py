"""Find a point that satisfies a formula, or a proof that there is none.

The formula is reduced to cases. Rounds of growing effort then try to close each case: by the signs of
its factors, by a linear program, and last by complete methods. This runs in a child process.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from symtb.proof import cells, checker, moves, positivity, sample, smt
from symtb.proof.case import Case
from symtb.proof.formula import Exhausted, Node, Space, coefficients, relation
from symtb.proof.moves import Change, Solve, Split
from symtb.proof.point import Point

Proof = dict[str, Any]  # a tree of steps, as in a certificate
_DEEPEST = 120


@dataclass(frozen=True)
class Answer:
    """One of: a point (each coordinate as in `Point.coordinate`), a proof, or neither."""

    point: list[tuple[list[int], int]] | None = None
    proof: Proof | None = None
    certified: bool = False
    names: list[str] = field(default_factory=list)  # with those that the proof adds
    sampled: bool = False

    @property
    def evidence(self) -> dict[str, Any]:
        """What a certificate holds."""
        return {"variables": self.names, "proof": _without_remarks(self.proof)}


def _without_remarks(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _without_remarks(value) for key, value in data.items() if key != "clash"}
    return list(map(_without_remarks, data)) if isinstance(data, list) else data


@dataclass(frozen=True)
class Effort:
    work: float
    programs: tuple[tuple[int, int], ...] = ()  # the slack and size of each linear program to try
    splits: int = 0  # how many optional splits may follow one another
    cells: bool = False
    steps: int = 0  # for z3
    variant: int = 0
    lean: bool = True  # start from the few facts that sampling suggests


_SIGNS = Effort(50_000)
_FIRST = (Effort(30_000, programs=((0, 3000), (1, 6000))), Effort(100_000, lean=False))
_CERTIFYING = (
    Effort(60_000, splits=6),
    Effort(60_000, programs=((1, 6000),), splits=3),
    Effort(80_000, programs=((2, 60_000),)),
)
_QUICK_Z3 = Effort(100_000, steps=100_000)


@dataclass(frozen=True)
class _Path:
    """How a case was reached."""

    effort: Effort
    order: moves.Order = moves.ORDERS[0]
    lift: Callable[[Point], Point] = field(default=lambda point: point)  # to the original variables
    depth: int = 0
    reshaped: bool = False  # whether the steps that serve only a certificate have begun


class _Found(Exception):
    def __init__(self, point: Point) -> None:
        self.point = point


def search(
    names: list[str], formula: list[Any], unknowns: list[str], seconds: float, certify: bool
) -> Answer:
    """`unknowns` are the variables to eliminate first. Without `certify`, any proof will do."""
    space = Space(names)
    space.deadline = time.monotonic() + seconds
    state = None
    try:
        state = _Search(Case(space, space.read(formula)), [names.index(x) for x in unknowns], seconds)
        return replace(state.answer(formula, certify), names=space.names[:-1])
    except Exhausted:
        return Answer(sampled=state is not None and any(key[1] == "sample" for key in state.tried))
    except _Found as found:
        space.allowance = space.deadline = float("inf")
        if not _satisfies(space, found.point, formula):
            raise AssertionError("a counterexample failed when it was substituted back") from None
        return Answer(point=[found.point.coordinate(x) for x in range(space.own)])


def _satisfies(space: Space, point: Point, formula: list[Any]) -> bool:
    """Judged on the formula as it was given, so no step of the reduction is trusted."""
    head, *parts = formula
    if head in ("and", "or"):
        return (all if head == "and" else any)(_satisfies(space, point, part) for part in parts)
    fixed = {x: value[0] for x, value in enumerate(point.values[: space.own]) if value.degree() < 1}
    atom = space.read([head, *(space.text(space.polynomial(part).subs(fixed)) for part in parts)])
    return point.satisfies(Case(space, atom).expand().formula)


def rules(proof: Proof) -> Iterator[Proof]:
    """Every step of a proof."""
    yield proof
    for following in [case["proof"] for case in proof.get("cases", ())] + [proof.get("proof")]:
        if following:
            yield from rules(following)


class _Search:
    def __init__(self, root: Case, unknowns: list[int], seconds: float) -> None:
        self.root, self.space, self.seconds = root, root.space, seconds
        self.unknowns = unknowns
        self.proofs: dict[Node, Proof] = {}
        self.tried: set[tuple[Any, ...]] = set()
        self.memory: dict[tuple[Any, ...], Any] = {}
        self.beyond_checker = False  # past cubics, it knows only part of what unstable and hopf mean

    def answer(self, formula: list[Any], certify: bool) -> Answer:
        proof = self._round(_SIGNS) or next(filter(None, map(self._round, _FIRST if certify else ())), None)
        if proof is None:
            certifiable = dict(self.proofs)
            solved = self._round(_QUICK_Z3) or self._direct(_QUICK_Z3)
            self.proofs = certifiable
            deadline = self.space.deadline
            if solved:  # keep time in hand to report it
                self.space.deadline -= self.seconds / 4
            proof = next(filter(None, map(self._round, _CERTIFYING if certify else ())), solved)
            self.space.deadline = deadline
        proof = proof or self._complete()
        if not certify or any(step["rule"] in ("cells", "z3") for step in rules(proof)):
            return Answer(proof=proof)
        try:
            checker.check(self.space.names[:-1], formula, proof)
        except checker.Rejected:
            if not self.beyond_checker:
                proof = next(filter(None, map(self._direct, self._ladder())))
            return Answer(proof=proof)
        return Answer(proof=proof, certified=True)

    def _ladder(self) -> Iterator[Effort]:
        for rung in count():
            self.space.allowance = float("inf")
            self.space.spend(0)
            yield Effort(500_000 * 3**rung, cells=True, steps=500_000 * 3**rung, variant=rung)

    def _complete(self) -> Proof:
        attempts = (
            self._round(replace(effort, steps=0)) or self._round(effort) or self._direct(effort)
            for effort in self._ladder()
        )
        return next(filter(None, attempts))

    def _round(self, effort: Effort) -> Proof | None:
        for order in moves.ORDERS:
            self.space.allowance = effort.work
            with suppress(Exhausted):
                if proof := self._refute(self.root, _Path(effort, order)):
                    return proof
        return None

    def _direct(self, effort: Effort) -> Proof | None:
        """z3 on the formula without any reduction."""
        self.space.allowance = effort.work
        with suppress(Exhausted):
            case = self._once(self.root, "expand", self.root.expand)
            return self._solvers(case, _Path(replace(effort, cells=False)))
        return None

    def _once(self, case: Case, what: Any, function: Callable[[], Any]) -> Any:
        key = (case.formula, what)
        if key not in self.memory:
            self.memory[key] = function()
        return self.memory[key]

    def _untried(self, case: Case, *what: Any) -> bool:
        before = len(self.tried)
        self.tried.add((case.formula, *what))
        return len(self.tried) > before

    def _refute(self, case: Case, path: _Path) -> Proof | None:
        """A proof that the case is empty, or None. Raises _Found if it has a point."""
        if case.impossible:
            return {"rule": "signs"} | (
                {"clash": [self.space.text(clash.polynomial), relation(case.known[clash])]}
                if (clash := case.clash)
                else {}
            )
        self.space.spend(5)
        is_open = case.formula not in self.proofs and path.depth < _DEEPEST
        if is_open and (proof := self._reduce(case, replace(path, depth=path.depth + 1))):
            self.proofs[case.formula] = proof
        return self.proofs.get(case.formula)

    def _reduce(self, case: Case, path: _Path) -> Proof | None:
        order = path.order
        if move := self._once(case, order, lambda: moves.elimination(case, self.unknowns, order)):
            return self._make(move, case, path)
        if case.words:
            self.beyond_checker |= any(f.degrees[-1] > 3 for word in case.words for f in word.factors)
            proof = self._refute(self._once(case, "expand", case.expand), path)
            return proof and {"rule": "expand", "proof": proof}
        if move := moves.branching(case):
            return self._make(move, case, path)
        try:
            if self._untried(case, "sample") and (point := sample.find(case, self._cost(path))):
                raise _Found(point)
            return self._close(case, path) if path.reshaped else self._by_core(case, path)
        except _Found as found:
            if not path.reshaped:
                self.space.allowance = _SIGNS.work
                with suppress(Exhausted):
                    found.point = sample.simplify(case, found.point, self._cost(path))
            raise

    def _by_core(self, case: Case, path: _Path) -> Proof | None:
        """Try to do without the facts that seem not to matter, and take one back whenever it does."""
        path = replace(path, reshaped=True)
        kept = self._once(case, "core", lambda: sample.core(case))
        while path.effort.lean and len(kept) < len(case.facts):
            try:
                return self._refute(case.keeping(kept), path)
            except _Found as found:
                broken = [f for f, signs in case.facts if found.point.sign(f.polynomial) not in signs]
                if not broken:
                    raise
                kept.append(broken[0])
        return self._close(case, path)

    def _close(self, case: Case, path: _Path) -> Proof | None:
        """For a case that is only a list of signs."""
        effort = path.effort
        if effort.steps:
            return self._solvers(case, path)
        if move := moves.orientation(case):
            return self._make(move, case, path)
        if effort.cells:
            return self._solvers(case, path)
        for size in effort.programs:
            if self._untried(case, size) and (terms := positivity.zero_sum(case, *size)):
                return {"rule": "sum", "terms": [list(map(self.space.text, term)) for term in terms]}
        splits = effort.splits > 0
        move = self._once(case, ("absorb", splits), lambda: moves.absorption(case, splits))
        if move is None and splits and case.facts and len(case.variables) <= 5:
            move = self._once(case, "cut", lambda: moves.subdivision(case))
        if isinstance(move, Split):
            path = replace(path, effort=replace(effort, splits=effort.splits - 1))
        return move and self._make(move, case, path)

    def _solvers(self, case: Case, path: _Path) -> Proof | None:
        effort, allowance = path.effort, self.space.allowance
        if not self._untried(case, effort):
            return None
        try:
            if effort.steps:
                point = smt.solve(case, effort.steps, self.seconds / 8, effort.variant)
            else:
                point = cells.solve(case)
        except Exhausted:
            self.space.allowance = allowance
            return None
        if point:
            raise _Found(point)
        return {"rule": "z3" if effort.steps else "cells"}

    def _make(self, move: Split | Solve | Change, case: Case, path: _Path) -> Proof | None:
        if isinstance(move, Split):
            return self._split(move, case, path)
        text, names = self.space.text, self.space.names
        if isinstance(move, Solve):
            x, equation = move.variable, move.equation.polynomial
            following = self._once(case, move, lambda: case.solve(x, equation))
            step = {"rule": "solve", "variable": names[x], "equation": text(equation)}
        else:
            x, equation = move.old, self.space.generators[move.new] * move.denominator - move.numerator
            following = self._once(
                case, move, lambda: case.change(x, move.new, move.numerator, move.denominator)
            )
            step = {"rule": "change", "variable": names[x], "new": names[move.new]}
            step |= {"numerator": text(move.numerator), "denominator": text(move.denominator)}
        constant, slope = coefficients(equation, x)

        def back(point: Point) -> Point:
            return point.moved(x, point.quotient(-point.value(constant), point.value(slope)))

        try:
            proof = self._refute(following, replace(path, lift=lambda point: path.lift(back(point))))
        except _Found as found:
            raise _Found(back(found.point)) from None
        return proof and step | {"proof": proof}

    def _split(self, move: Split, case: Case, path: _Path) -> Proof | None:
        proofs: list[Proof | None] = []
        for following in self._once(case, move, lambda: moves.cases(case, move)):
            proofs.append(self._refute(following, path))
            # A round that only certifies has failed now. The others may yet find a point in a later case.
            if proofs[-1] is None and (path.effort.programs or path.effort.splits):
                break
        if not all(proofs):
            return None
        cases = [{"relation": relation(s), "proof": p} for s, p in zip(move.cases, proofs, strict=True)]
        return {"rule": "split", "polynomial": self.space.text(move.factor.polynomial), "cases": cases}

    def _cost(self, path: _Path) -> Callable[[Point], int]:
        def cost(point: Point) -> int:
            """Roughly the number of binary digits that it takes to write the point down."""
            try:
                lifted = path.lift(point)
            except ZeroDivisionError:  # only while some facts are left out
                return 10**9
            numbers = [
                c for value in (*lifted.values[: self.space.own], lifted.minimal) for c in value.coeffs()
            ]
            return sum(c.p.bit_length() + c.q.bit_length() for c in numbers) + 100 * lifted.minimal.degree()

        return cost
