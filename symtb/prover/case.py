"""One case of a proof: the signs known so far, and the conditions that are still open."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache, cached_property

from flint import fmpq_mpoly

from symtb.prover import words
from symtb.prover.atoms import (
    ANY,
    FALSE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Atom,
    Eigenvalues,
    Factor,
    Joint,
    Matrix,
    Node,
    Signs,
    Space,
    both,
    coefficients,
    join,
    leaves,
    product,
    times,
)
from symtb.prover.point import Point


class Case:
    """Made from a formula by drawing every conclusion that the signs of factors allow."""

    def __init__(self, space: Space, formula: Node, known: dict[Factor, Signs] | None = None) -> None:
        space.spend(20)
        self.space = space
        self.known = dict(known or {})
        self.given = self.rest = formula
        self.clash: Factor | None = None  # a factor whose terms contradict its known sign
        while self._propagate():
            pass

    def _propagate(self) -> bool:
        self.clash = next((factor for factor in self.known if not self.signs(factor)), None)
        self.rest = FALSE if self.clash else _mapped(self.rest, self._simplified)
        changed = False
        for atom in self.open:
            if isinstance(atom, Atom):
                for factor, power in atom.factors:
                    others = self._signs_of_product(f for f in atom.factors if f[0] is not factor)
                    before = self.signs(factor)
                    after = frozenset(s for s in before if times(others, frozenset([s]), power) & atom.signs)
                    if after and after != before:  # if none is left, the next pass sees it
                        self.known[factor], changed = after, True
        return changed

    def _simplified(self, atom: Atom | Eigenvalues) -> Node:
        if isinstance(atom, Eigenvalues):
            return atom
        possible = self._signs_of_product(atom.factors)
        if possible <= atom.signs or not possible & atom.signs:
            return TRUE if possible & atom.signs else FALSE
        sign, rest = 1, []
        for factor, power in atom.factors:
            if len(signs := times(POSITIVE, self.signs(factor), power)) == 1:
                sign *= min(signs)
            elif 0 in signs or atom.signs not in (ZERO, NONZERO):
                rest.append((factor, power))
        return product(atom.signs, sign, rest)

    def _signs_of_product(self, factors: Iterable[tuple[Factor, int]]) -> Signs:
        signs = POSITIVE
        for factor, power in factors:
            signs = times(signs, self.signs(factor), power)
        return signs

    def _evident(self, factor: Factor) -> Signs:
        if factor.size == 1:
            return ANY
        return factor.evident(tuple(map(self.sign_of_variable, factor.variables)))

    def signs(self, factor: Factor) -> Signs:
        return self.known.get(factor, ANY) & self._evident(factor)

    def sign_of_variable(self, variable: int) -> Signs:
        return self.known.get(self.space.variables[variable], ANY)

    def signs_of(self, polynomial: fmpq_mpoly) -> Signs:
        sign, factors = self.space.factor(polynomial)
        return times(frozenset([sign]), self._signs_of_product(factors))

    @property
    def impossible(self) -> bool:
        return self.rest == FALSE

    def culprits(self) -> list[Atom]:
        """Why it is impossible: comparisons of which one would have to hold, though none can."""
        if self.clash:
            return [Atom(((self.clash, 1),), self.known[self.clash])]
        parts = self.given.parts if isinstance(self.given, Joint) and self.given.every else (self.given,)
        failed = next((part for part in parts if _mapped(part, self._simplified) == FALSE), FALSE)
        atoms = [
            leaf for leaf in leaves(failed) if isinstance(leaf, Atom) and self._simplified(leaf) == FALSE
        ]
        return [Atom(tuple(filter(self._matters, a.factors)) or a.factors[-1:], a.signs) for a in atoms]

    def _matters(self, power: tuple[Factor, int]) -> bool:
        """False for a factor that is positive on its face."""
        signs = self.signs(power[0]) if power[0].size == 1 or power[1] == 2 else self._evident(power[0])
        return times(POSITIVE, signs, power[1]) != POSITIVE

    @property
    def open(self) -> tuple[Node, ...]:
        """The conditions that are more than the sign of one factor."""
        return self.rest.parts if isinstance(self.rest, Joint) and self.rest.every else (self.rest,)

    @cached_property
    def facts(self) -> list[tuple[Factor, Signs]]:
        """The known signs, other than those of variables and those that follow from them. Small first."""
        useful = [f for f, signs in self.known.items() if f.size > 1 and not self._evident(f) <= signs]
        return [(factor, self.signs(factor)) for factor in sorted(useful, key=lambda f: f.order)]

    @cached_property
    def bounds(self) -> list[tuple[Factor, Signs]]:
        return [(x, self.known[x]) for x in self.space.variables if x in self.known]

    @property
    def equations(self) -> list[Factor]:
        return [factor for factor, signs in self.bounds + self.facts if signs == ZERO]

    @cached_property
    def formula(self) -> Node:
        return both(*(Atom(((f, 1),), signs) for f, signs in self.bounds + self.facts), self.rest)

    @cached_property
    def factors(self) -> list[Factor | Matrix]:
        factors: list[Factor | Matrix] = [factor for factor, _ in self.facts]
        for leaf in leaves(self.rest):
            factors += [factor for factor, _ in leaf.factors] if isinstance(leaf, Atom) else [leaf.matrix]
        return list(dict.fromkeys(factors))

    @cached_property
    def variables(self) -> list[int]:
        """Those that occur in more than their own bound."""
        return sorted({i for factor in self.factors for i in factor.variables})

    @property
    def words(self) -> list[Eigenvalues]:
        return [leaf for leaf in leaves(self.rest) if isinstance(leaf, Eigenvalues)]

    def assume(self, factor: Factor, signs: Signs) -> Case:
        return Case(self.space, self.rest, {**self.known, factor: signs & self.known.get(factor, ANY)})

    def keeping(self, facts: list[Factor]) -> Case:
        """A wider case: without its other facts."""
        return Case(self.space, self.rest, {f: s for f, s in self.known.items() if f.size == 1 or f in facts})

    def expand(self, exact: bool = True) -> Case:
        def expanded(leaf: Atom | Eigenvalues) -> Node:
            return (
                words.expand(self.space, leaf, self.signs_of, exact)
                if isinstance(leaf, Eigenvalues)
                else leaf
            )

        return Case(self.space, _mapped(self.rest, expanded), self.known)

    def solve(self, variable: int, equation: fmpq_mpoly) -> Case:
        """Remove a variable by an equation of degree one in it, whose leading coefficient is not zero."""
        space = self.space
        constant, slope = coefficients(equation, variable)
        slope_sign, slope_factors = space.factor(slope)

        def cleared(polynomial: fmpq_mpoly) -> fmpq_mpoly:
            """Its value at the solution, times the slope to its degree."""
            total = space.context.constant(0)
            for k, coefficient in enumerate(reversed(coefficients(polynomial, variable))):
                space.spend((len(total) + len(coefficient)) * len(equation) / 20)
                total = total * -constant + coefficient * slope**k
            return total

        def cleared_row(row: list[fmpq_mpoly]) -> list[fmpq_mpoly]:
            top = max(p.degrees()[variable] for p in row)
            return [cleared(p) * slope ** (top - p.degrees()[variable]) for p in row]

        @cache
        def substituted(leaf: Atom | Eigenvalues) -> Node:
            if isinstance(leaf, Eigenvalues):
                return space.eigenvalues(leaf.word, list(map(cleared_row, leaf.matrix.rows)))
            sign, factors = 1, []
            for factor, power in leaf.factors:
                degree = factor.degrees[variable] * power
                unit, parts = space.factor(cleared(factor.polynomial)) if degree else (1, [(factor, 1)])
                sign *= unit**power * slope_sign**degree
                factors += [(f, k * power) for f, k in parts] + [(f, k * degree) for f, k in slope_factors]
            return product(leaf.signs, sign, factors)

        return Case(space, both(_mapped(self.formula, substituted), space.atom(NONZERO, slope)))

    def change(self, old: int, new: int, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Case:
        """Use the unused variable `new` = numerator/denominator in place of `old`."""
        named = self.assume(self.space.variables[new], self.signs_of(numerator * denominator))
        return named.solve(old, self.space.generators[new] * denominator - numerator)


def holds(space: Space, formula: Node, point: Point) -> bool:
    """Whether the point satisfies a formula, which may still have words in it."""
    fixed = {x: value[0] for x, value in enumerate(point.values[:-1]) if value.degree() < 1}

    def at_point(leaf: Atom | Eigenvalues) -> Node:
        if isinstance(leaf, Atom):
            return leaf
        rows = [[entry.subs(fixed) for entry in row] for row in leaf.matrix.rows]
        return Case(space, space.eigenvalues(leaf.word, rows)).expand().formula

    return point.satisfies(_mapped(formula, at_point))


def _mapped(node: Node, function: Callable[[Atom | Eigenvalues], Node]) -> Node:
    if isinstance(node, Joint):
        return join(node.every, (_mapped(part, function) for part in node.parts))
    return function(node)
