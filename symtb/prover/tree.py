"""Grow the tree of cases under a given effort, and remember what earlier attempts found."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from symtb.prover import cells, positivity, sample, simplify, smt
from symtb.prover.atoms import TRUE, ZERO, Atom, Exhausted, Node, coefficients, relation
from symtb.prover.case import Case, holds
from symtb.prover.point import Point
from symtb.prover.simplify import Change, Solve, Split

Proof = dict[str, Any]  # a tree of steps, as in a certificate
_DEEPEST = 120
_SHORT_BITS = 8
_SIMPLIFYING_WORK = 30_000


@dataclass(frozen=True)
class Effort:
    work: float
    programs: tuple[tuple[int, int], ...] = ()  # the slack and size of each linear program to try
    splits: int = 0  # how many optional splits may follow one another
    cells: bool = False
    steps: int = 0  # for z3
    variant: int = 0
    lean: bool = True  # start from the few facts that sampling suggests


@dataclass(frozen=True)
class _Path:
    """How a case was reached."""

    effort: Effort
    order: simplify.Order = simplify.ORDERS[0]
    lift: Callable[[Point], Point] = field(default=lambda point: point)  # to the original variables
    depth: int = 0
    reshaped: bool = False  # whether the steps that serve only a certificate have begun


class Found(Exception):
    def __init__(self, point: Point) -> None:
        self.point = point


class Tree:
    """Its methods give a proof that the root has no point, or None, or raise Found."""

    def __init__(self, root: Case, unknowns: list[int], seconds: float) -> None:
        self.root, self.space, self.unknowns, self.seconds = root, root.space, unknowns, seconds
        self.proofs: dict[Node, Proof] = {}
        self.tried: set[tuple[Any, ...]] = set()
        self.memory: dict[tuple[Any, ...], Any] = {}

    @property
    def has_sampled(self) -> bool:
        return any(key[1] == "sample" for key in self.memory)

    def attempt(self, effort: Effort) -> Proof | None:
        for order in simplify.ORDERS:
            self.space.allowance = effort.work
            with suppress(Exhausted):
                if proof := self._refute(self.root, _Path(effort, order)):
                    return proof
        return None

    def simpler(self, point: Point) -> Point:
        """If the point is long to write, see what the other orders of elimination give."""
        for order in simplify.ORDERS:
            if point.length(self.space.own) > _SHORT_BITS * self.space.own:
                self.space.allowance = _SIMPLIFYING_WORK / 2
                try:
                    with suppress(Exhausted):
                        self._refute(self.root, _Path(Effort(0), order))
                except Found as found:
                    point = min(point, found.point, key=lambda p: p.length(self.space.own))
        return point

    def ask_z3(self, effort: Effort) -> Proof | None:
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
        """A proof that the case is empty, or None. Raises Found if it has a point."""
        if case.impossible:
            return {"rule": "signs", "remark": [self._written(atom) for atom in case.culprits()]}
        self.space.spend(5)
        is_open = case.formula not in self.proofs and path.depth < _DEEPEST
        if is_open and (proof := self._reduce(case, replace(path, depth=path.depth + 1))):
            self.proofs[case.formula] = proof
        return self.proofs.get(case.formula)

    def _written(self, atom: Atom) -> tuple[str, list[str | int]]:
        """Its relation and its factors. A factor too long to read is given by its number of terms."""
        factors = [factor for factor, power in atom.factors for _ in range(power)]
        return relation(atom.signs), [
            f.size if f.size > 40 else self.space.text(f.polynomial) for f in factors
        ]

    def _reduce(self, case: Case, path: _Path) -> Proof | None:
        order = path.order
        if move := self._once(case, order, lambda: simplify.elimination(case, self.unknowns, order)):
            return self._make(move, case, path)
        if case.words:
            return self._expand(case, path)
        if move := simplify.branching(case):
            return self._without_open(case, path) or self._make(move, case, path)
        try:
            if point := self._once(case, "sample", lambda: sample.find(case, self._cost(case, path))):
                raise Found(point)
            return self._close(case, path) if path.reshaped else self._by_core(case, path)
        except Found as found:
            if not path.reshaped:
                self.space.allowance = _SIMPLIFYING_WORK
                with suppress(Exhausted):
                    found.point = sample.simplify(case, found.point, self._cost(case, path))
            raise

    def _expand(self, case: Case, path: _Path) -> Proof | None:
        """Try the weaker conditions that the checker knows, until a point shows that they are too weak."""
        if (case.formula, "too weak") not in self.tried:
            try:
                proof = self._refute(self._once(case, "rough", lambda: case.expand(exact=False)), path)
                return proof and {"rule": "expand", "proof": proof}
            except Found as found:
                self.space.allowance = max(self.space.allowance, _SIMPLIFYING_WORK)
                if holds(self.space, case.formula, found.point):
                    raise
                self.tried.add((case.formula, "too weak"))
        proof = self._refute(self._once(case, "expand", case.expand), path)
        return proof and {"rule": "expand exactly", "proof": proof}

    def _without_open(self, case: Case, path: _Path) -> Proof | None:
        """An equation that could not be solved often has no root at all, whatever else is asked."""
        if case.equations and path.effort.lean and (case.formula, "has a root") not in self.tried:
            try:
                return self._refute(Case(self.space, TRUE, case.known), path)
            except Found:
                self.tried.add((case.formula, "has a root"))
        return None

    def _by_core(self, case: Case, path: _Path) -> Proof | None:
        """Try to do without the facts that seem not to matter, and take one back whenever it does."""
        path = replace(path, reshaped=True)
        kept = self._once(case, "core", lambda: sample.core(case))
        while path.effort.lean and len(kept) < len(case.facts):
            try:
                return self._refute(case.keeping(kept), path)
            except Found as found:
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
        if move := simplify.orientation(case):
            return self._make(move, case, path)
        if effort.cells:
            return self._solvers(case, path)
        for size in effort.programs:
            if self._untried(case, size) and (terms := positivity.zero_sum(case, *size)):
                return {"rule": "sum", "terms": [list(map(self.space.text, term)) for term in terms]}
        splits = effort.splits > 0
        move = self._once(case, ("absorb", splits), lambda: simplify.absorption(case, splits))
        if move is None and splits and case.facts and len(case.variables) <= 5:
            move = self._once(case, "cut", lambda: simplify.subdivision(case))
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
            raise Found(point)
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
        except Found as found:
            raise Found(back(found.point)) from None
        return proof and step | {"proof": proof}

    def _split(self, move: Split, case: Case, path: _Path) -> Proof | None:
        proofs: list[Proof | None] = []
        for following in self._once(case, move, lambda: simplify.cases(case, move)):
            proofs.append(self._refute(following, path))
            # A round that only certifies has failed now. The others may yet find a point in a later case.
            if proofs[-1] is None and (path.effort.programs or path.effort.splits):
                break
        if not all(proofs):
            return None
        cases = [{"relation": relation(s), "proof": p} for s, p in zip(move.cases, proofs, strict=True)]
        return {"rule": "split", "polynomial": self.space.text(move.factor.polynomial), "cases": cases}

    def _cost(self, case: Case, path: _Path) -> Callable[[Point], int]:
        def cost(point: Point) -> int:
            """A point on a boundary convinces less."""
            try:
                lifted = path.lift(point)
            except ZeroDivisionError:  # only while some facts are left out
                return 10**9
            edges = sum(not point.value(f.polynomial) for f, signs in case.facts if signs > ZERO)
            return lifted.length(self.space.own) + 100 * edges

        return cost
