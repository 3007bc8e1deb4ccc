"""Check a proof that no real point satisfies a formula. Exact, and shares no code with the search.

The formula is the JSON data described in `formula`. The checker keeps the signs known of irreducible
polynomials, and the part of the formula that those leave open. Every rule keeps a solution if there was
one, so a proof whose every branch ends in a contradiction shows that there was none.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache, reduce
from itertools import product
from math import prod
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from symtb.kernel.eigenvalues import WORDS, coefficients, consequence, criterion

Signs = frozenset[int]
Known = dict[str, Signs]  # keyed by the text of an irreducible polynomial
Formula = tuple[Any, ...]  # ("and" or "or", *parts), ("sign", signs, {key: power}), or (word, rows)

_SIGNS = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}
_ANY, _TRUE, _FALSE = frozenset([-1, 0, 1]), ("and",), ("or",)
_MOST_TRIED_FACTORS = 5


class Rejected(Exception):
    """The proof does not show what it should."""


def check(names: list[str], formula: list[Any], proof: Mapping[str, Any]) -> None:
    """Return only if the proof is valid. `names` are the variables, those that the proof adds included."""
    try:
        checker = Checker(names)
        checker.follow(checker.read(formula), {}, proof)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise Rejected(f"the proof is malformed ({type(error).__name__})") from error


def require(condition: Any, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


@cache
def _times(left: Signs, right: Signs, power: int) -> Signs:
    return frozenset(a * b**power for a in left for b in right)


def _map(formula: Formula, function: Callable[[Formula], Formula]) -> Formula:
    """Apply a function to each atom, and flatten the result."""
    if formula[0] not in ("and", "or"):
        return function(formula)
    parts = [_map(part, function) for part in formula[1:]]
    if (decisive := _FALSE if formula[0] == "and" else _TRUE) in parts:
        return decisive
    parts = [inner for part in parts for inner in (part[1:] if part[0] == formula[0] else [part])]
    parts = [part for i, part in enumerate(parts) if part not in parts[:i]]
    return parts[0] if len(parts) == 1 else (formula[0], *parts)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula[1:] if formula[0] == "and" else (formula,)


def _keys(formula: Formula) -> set[str]:
    if formula[0] in ("and", "or"):
        return set().union(*map(_keys, formula[1:]))
    return set(formula[2]) if formula[0] == "sign" else set()


class Checker:
    def __init__(self, names: list[str]) -> None:
        self.index = {name: i for i, name in enumerate(names)}
        self.root = len(names)  # the variable of a characteristic polynomial
        self.ring = fmpq_mpoly_ctx.get(("x", self.root + 1), "lex")
        self.x = self.ring.gens()
        self.keys = [str(x) for x in self.x]
        self.factors = dict(zip(self.keys, self.x, strict=True))
        self.factorisations: dict[str, tuple[int, list[tuple[str, int]]]] = {}
        self.shapes, self.variables = cache(self._shapes), cache(self._variables)
        self.by_terms, self.parse = cache(self._by_terms), cache(self._parse)

    def follow(self, formula: Formula, known: Known, step: Mapping[str, Any]) -> None:
        formula, known = self.settle(formula, known)
        if formula == _FALSE:
            return
        rule = step["rule"]
        if rule == "split":
            polynomial = self.parse(step["polynomial"])
            covered = set().union(*(_SIGNS[case["relation"]] for case in step["cases"]))
            require(self.signs_of([polynomial], known) <= covered, "a split leaves out a case")
            for case in step["cases"]:
                self.follow(("and", formula, self.atom(case["relation"], polynomial)), known, case["proof"])
        elif rule == "solve":
            equation = self.parse(step["equation"])
            require(self.signs_of([equation], known) == {0}, "an equation is used that is not known")
            self.follow(self.solve(formula, known, self.index[step["variable"]], equation), {}, step["proof"])
        elif rule == "change":
            new = self.index[step["new"]]
            top, bottom = self.parse(step["numerator"]), self.parse(step["denominator"])
            text = " ".join(map(str, (formula, known, top, bottom)))
            require(not re.search(rf"\b{self.keys[new]}\b", text), "a new variable is already in use")
            require(0 not in self.signs_of([bottom], known), "a new variable's denominator may vanish")
            known = known | {self.keys[new]: self.signs_of([top, bottom], known)}
            equation = self.x[new] * bottom - top
            self.follow(self.solve(formula, known, self.index[step["variable"]], equation), {}, step["proof"])
        elif rule == "expand":
            self.follow(self.expand(formula, known), known, step["proof"])
        elif rule == "criterion":
            self.follow(self.criterion(formula, known, step["blocks"]), known, step["proof"])
        elif rule == "sum":
            terms = [[self.parse(part) for part in term] for term in step["terms"]]
            signs = [self.signs_under(formula, known, term) for term in terms]
            require(sum(map(prod, terms)) == 0, "a sum is not identically zero")
            is_positive = any(0 not in s for s in signs) and all(-1 not in s for s in signs)
            rest = [s for s in signs if s != {0}]
            require(is_positive or (len(rest) == 1 and 0 not in rest[0]), "a sum is not shown to be positive")
        else:
            raise Rejected("a case ends without a contradiction")

    def _parse(self, text: str) -> Any:
        terms: dict[tuple[int, ...], Any] = {}
        for term in text.replace(" - ", " + -").split(" + "):
            number, powers = fmpq(-1 if term.startswith("-") else 1), [0] * (self.root + 1)
            for part in term.removeprefix("-").split("*"):
                if match := re.fullmatch(r"([0-9]+)(?:/([0-9]+))?", part):
                    number *= fmpq(match[1]) / fmpq(match[2] or 1)
                else:
                    name, _, power = part.partition("^")
                    require(re.fullmatch("[0-9]{0,5}", power), "a power is not a small whole number")
                    powers[self.index[name]] += int(power or 1)
            terms[tuple(powers)] = terms.get(tuple(powers), 0) + number
        return self.ring.from_dict(terms)

    def read(self, data: list[Any]) -> Formula:
        head, *parts = data
        if head in ("and", "or"):
            return (head, *map(self.read, parts))
        if head in _SIGNS:
            return self.atom(head, *map(self.parse, parts))
        require(
            head in WORDS and all(len(row) == len(parts) + 1 for row in parts), "the formula is malformed"
        )
        return head, [list(map(self.parse, row)) for row in parts]

    def factorise(self, polynomials: Iterable[Any]) -> tuple[int, dict[str, int]]:
        """The sign of their product's constant, and the powers of its irreducible factors."""
        sign, powers = 1, dict[str, int]()
        for polynomial in polynomials:
            if (text := str(polynomial)) not in self.factorisations:
                constant, factors = (1, [(polynomial, 1)]) if text in self.factors else polynomial.factor()
                self.factors |= (found := {str(factor): factor for factor, _ in factors})
                parts = [(key, int(power)) for key, (_, power) in zip(found, factors, strict=True)]
                self.factorisations[text] = (constant > 0) - (constant < 0), parts
            sign *= self.factorisations[text][0]
            for key, power in self.factorisations[text][1]:
                powers[key] = powers.get(key, 0) + power
        return sign, powers

    def atom(self, signs: str | Signs, *polynomials: Any) -> Formula:
        """The product of the polynomials has one of these signs."""
        sign, powers = self.factorise(polynomials)
        wanted = _SIGNS[signs] if isinstance(signs, str) else signs
        return "sign", frozenset(s for s in _ANY if s * sign in wanted), powers

    def _shapes(self, key: str) -> set[tuple[int, tuple[tuple[int, int], ...]]]:
        """Of each term, all that bears on its sign: that of its coefficient, and odd or even powers."""
        return {
            (1 if coefficient > 0 else -1, tuple((i, 2 - int(k) % 2) for i, k in enumerate(powers) if k))
            for powers, coefficient in self.factors[key].terms()
        }

    def _variables(self, key: str) -> list[str]:
        return [
            name for name, degree in zip(self.keys, self.factors[key].degrees(), strict=True) if degree > 0
        ]

    def _by_terms(self, key: str, of_variables: tuple[Signs, ...]) -> Signs:
        """The signs that a sum can have, given the signs of its terms."""
        terms, variables = set(), dict(zip(self.variables(key), of_variables, strict=True))
        for sign, powers in self.shapes(key):
            signs = frozenset([sign])
            for variable, power in powers:
                signs = _times(signs, variables[self.keys[variable]], power)
            terms.add(signs)
        seen = frozenset().union(*terms)
        return _ANY if {-1, 1} <= seen else seen if all(0 in signs for signs in terms) else seen - {0}

    def signs(self, powers: dict[str, int], known: Known) -> Signs:
        """The signs that a product of factors can have."""
        signs = frozenset([1])
        for key, power in powers.items():
            variables = tuple([known.get(name, _ANY) for name in self.variables(key)])
            signs = _times(signs, known.get(key, _ANY) & self.by_terms(key, variables), power)
        return signs

    def signs_of(self, polynomials: Iterable[Any], known: Known) -> Signs:
        sign, powers = self.factorise(polynomials)
        return frozenset(sign * s for s in self.signs(powers, known))

    def signs_under(self, formula: Formula, known: Known, polynomials: list[Any]) -> Signs:
        """The signs of a product, without those that the formula rules out for one of its parts."""
        signs = frozenset([1])
        for polynomial in polynomials:
            sign, powers = self.factorise([polynomial])
            choices = {key: self.signs({key: 1}, known) for key in powers}
            possible = self.signs(powers, known)
            if 1 < sum(len(s) > 1 for s in choices.values()) <= _MOST_TRIED_FACTORS:
                trials = (
                    known | {k: frozenset([s]) for k, s in zip(choices, chosen, strict=True)}
                    for chosen in product(*choices.values())
                )
                allowed = [self.signs(powers, t) for t in trials if self.may_hold(formula, t)]
                possible = frozenset().union(*allowed)
            signs = _times(signs, frozenset(sign * s for s in possible), 1)
        return signs & self.signs_of(polynomials, known)

    def may_hold(self, formula: Formula, known: Known) -> bool:
        if formula[0] in ("and", "or"):
            return (all if formula[0] == "and" else any)(self.may_hold(part, known) for part in formula[1:])
        return formula[0] != "sign" or bool(self.signs(formula[2], known) & formula[1])

    def decide(self, formula: Formula, known: Known) -> Formula:
        """Replace the atoms that known signs decide by true or false."""

        def decided(atom: Formula) -> Formula:
            if atom[0] != "sign":
                return atom
            possible = self.signs(atom[2], known)
            return _FALSE if not possible & atom[1] else _TRUE if possible <= atom[1] else atom

        return _map(formula, decided)

    def resolve(self, formula: Formula, known: Known) -> Formula:
        """An atom that is asserted outright decides the same atom within an alternative."""

        def normal(atom: Formula) -> tuple[str, Signs]:
            if atom[0] != "sign":
                return f"{atom[0].removeprefix('not ')} {atom[1]}", frozenset(
                    [-1 if "not " in atom[0] else 1]
                )
            fixed = {
                key: power for key, power in atom[2].items() if self.signs({key: 1}, known) in ({1}, {-1})
            }
            rest = sorted((key, 2 - power % 2) for key, power in atom[2].items() if key not in fixed)
            return str(rest), _times(atom[1], self.signs(fixed, known), 1)

        def decided(atom: Formula) -> Formula:
            name, signs = normal(atom)
            possible = stated.get(name, _ANY)
            return _FALSE if not possible & signs else _TRUE if possible <= signs else atom

        parts, stated = conjuncts(formula), dict[str, Signs]()
        if len(parts) < 2:
            return formula
        for name, signs in (normal(part) for part in parts if part[0] != "or"):
            stated[name] = stated.get(name, _ANY) & signs
        if not all(stated.values()):
            return _FALSE
        return _map(
            ("and", *(_map(p, decided) if p[0] == "or" and stated else p for p in parts)), lambda a: a
        )

    def settle(self, formula: Formula, known: Known) -> tuple[Formula, Known]:
        """Strike out each sign of a factor that would make the formula false, until there is none."""
        before, known, formula = None, dict(known), _map(formula, lambda atom: atom)
        while before != (formula, known):
            before = formula, dict(known)
            for part in (self.decide(part, known) for part in conjuncts(formula)):
                for key in sorted(k for k in _keys(part) if len(known.get(k, _ANY)) > 1):
                    trials = {s: known | {key: frozenset([s])} for s in known.get(key, _ANY)}
                    known[key] = frozenset(s for s in trials if self.may_hold(part, trials[s]))
            if not all(self.signs({key: 1}, known) for key in known):
                return _FALSE, known
            formula = self.resolve(self.decide(formula, known), known)
        return formula, {key: signs for key, signs in known.items() if signs != _ANY}

    def solve(self, formula: Formula, known: Known, variable: int, equation: Any) -> Formula:
        """Put x = -constant/slope everywhere, and clear the denominators."""
        slope, constant = coefficients(equation, variable)
        require(0 not in self.signs_of([slope], known), "an equation is divided by what may be zero")

        def cleared(polynomial: Any) -> Any:
            total = self.ring.constant(0)
            for k, coefficient in enumerate(coefficients(polynomial, variable)):
                total = total * -constant + coefficient * slope**k
            return total

        def cleared_row(row: list[Any]) -> list[Any]:
            degrees = [max(p.degrees()[variable], 0) for p in row]
            row = [cleared(p) * slope ** (max(degrees) - d) for p, d in zip(row, degrees, strict=True)]
            common = reduce(lambda p, q: p.gcd(q), row)
            return [p / common for p in row] if common != 0 else row

        def substituted(atom: Formula) -> Formula:
            if atom[0] != "sign":
                return atom[0], list(map(cleared_row, atom[1]))
            factors = [self.factors[key] for key, power in atom[2].items() for _ in range(2 - power % 2)]
            slopes = [slope for factor in factors if factor.degrees()[variable] % 2]
            return self.atom(atom[1], *map(cleared, factors), *slopes)

        facts = [("sign", signs, {key: 1}) for key, signs in known.items()]
        return "and", _map(("and", formula, *facts), substituted), self.atom("!=", slope)

    def expand(self, formula: Formula, known: Known) -> Formula:
        def nonnegative(*polynomials: Any) -> bool:
            return -1 not in self.signs_of(polynomials, known)

        return _map(
            formula, lambda f: f if f[0] == "sign" else consequence(f[0], f[1], self.atom, nonnegative)
        )

    def criterion(self, formula: Formula, known: Known, blocks: bool) -> Formula:
        """The Routh-Hurwitz conditions as a person writes them: of the whole matrix, or of its `blocks`."""

        def expanded(atom: Formula) -> Formula:
            if atom[0] == "sign":
                return atom
            rows = [
                [0 * p if blocks and self.signs_under(formula, known, [p]) == {0} else p for p in row]
                for row in atom[1]
            ]
            return criterion(atom[0], rows, self.atom, blocks)

        return _map(formula, expanded)
