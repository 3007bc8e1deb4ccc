"""Find the one move by which a line follows from what is known, and which facts it uses.

A move is what a reader can check by hand. Its limits bear only on what counts as a gap: the kernel checks
the evidence of whatever is found here.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, reduce
from itertools import chain, islice, product

import sympy as sp
from flint import fmpq_mpoly

from symtb.algebra.ring import Fraction
from symtb.kernel.checker import Formula, Rejected, conjuncts
from symtb.kernel.eigenvalues import diagonal_blocks
from symtb.kernel.steps import PARAMETERS, Goal, Label, Reason
from symtb.kernel.theorem import Facts, posed, ways_to_fail
from symtb.prover.atoms import ANY, NEGATIVE, NONZERO, POSITIVE, ZERO, Exhausted, Signs, relation
from symtb.prover.combination import (
    Combination,
    Combiner,
    Quantity,
    is_exhausted,
    quantity,
    ranked,
    work_limit,
)
from symtb.prover.knowledge import CLOSED, Algebra, Knowledge, Lemma, Proof, atoms, variables_in
from symtb.prover.reduction import Pivot, Reduction, samples
from symtb.prover.written import Written

LOGIC, SIGNS, ALGEBRA, EQUATIONS, SUM, CASES, EIGENVALUES = MOVES = (
    "logic",
    "signs",
    "algebra",
    "equations",
    "equations and signs",
    "cases",
    "Routh-Hurwitz",
)
MOST_WORK = 15_000  # columns of linear programs, for one line: about a second
_RECENT = 4
_SPECTRAL = re.compile(r"\b(trace|det|jacobian|coefficient)\(")
_LARGEST_CRITERION = 5


class Mover:
    """One goal, and what is known there. `lines` are the facts that a person wrote, latest last."""

    def __init__(
        self,
        facts: Facts,
        goal: Goal,
        written: Written | None = None,
        lines: Mapping[Label, Written] | None = None,
    ) -> None:
        self.goal, self.written = goal, written or Written.of(goal.conclusion)
        self._is_unwritten = written is None  # as a rule's hypothesis is
        self.lines = {label: line for label, line in (lines or {}).items() if label in facts}
        self._goals = {label: fact.goal for label, fact in facts.items()}
        self.problem = problem = posed(self._goals.values(), goal)
        self.algebra = Algebra.of(problem)
        self.checker = checker = self.algebra.checker
        given = [checker.read(part) for part in problem.given[1:]]
        self.facts = dict(zip(facts, given, strict=False))
        self.conditions = given[len(facts) :]
        self.always = ("and", *self.conditions, *map(checker.read, problem.bounds))
        self.base = Knowledge(self.algebra, ("and", *self.facts.values(), self.always))

    def reason(self) -> Reason | None:
        denials = [self.checker.read(self.problem.denial)]
        found: list[tuple[str, Proof]] = [(LOGIC, CLOSED)]
        if not self.base.given(*denials).is_absurd:
            denials, found = [self.checker.read(way) for way in ways_to_fail(self.problem.denial)], []
            for denial in denials:
                if not (refuted := self._refuted(denial)):
                    return None
                found.append(refuted)
        evidence = [proof for _, proof in found]
        uses = _fewest(
            list(self.facts)[::-1],
            lambda labels: all(self._holds(d, e, labels) for d, e in zip(denials, evidence, strict=True)),
        )
        needed = {*uses, *self._defining(evidence, uses)}
        uses = [label for label in self.facts if label in needed]
        move = max((move for move, _ in found), key=MOVES.index)
        if move == LOGIC and not self._is_stated(uses):
            move = (
                ALGEBRA
                if isinstance(self.goal.conclusion, sp.Eq) or self.goal.conclusion is sp.true
                else SIGNS
            )
        return Reason(
            move,
            tuple(dict.fromkeys((*uses, *self._explaining(move)))),
            tuple(evidence),
            variables_in(evidence, self.algebra.names),
        )

    def _defining(self, evidence: Sequence[Proof], uses: Sequence[Label]) -> Iterator[Label]:
        """The kernel knows what a stand-in, such as a square root, is only from a fact that holds it."""
        named = variables_in(evidence, self.algebra.names)
        for name in (x.name for x in self.problem.stand_ins.variables.values() if x.name in named):
            labels = (*uses, *self._goals)
            yield from islice((k for k in labels if name in posed([self._goals[k]], self.goal).symbols), 1)

    def _is_stated(self, uses: Sequence[Label]) -> bool:
        """Whether the goal's own comparisons all stand in those facts."""
        stated = [
            a[2] if a[0] == "sign" else a[1]
            for f in (*map(self.facts.__getitem__, uses), self.always)
            for a in atoms(f)
        ]
        own = [a[2] if a[0] == "sign" else a[1] for a in atoms(self.checker.read(self.problem.denial))]
        return bool(uses) and all(atom in stated for atom in own if atom)

    def _explaining(self, move: str) -> Iterator[Label]:
        """Identities that give a side of the goal in a form whose sign a reader sees."""
        if move in (SIGNS, SUM) and not isinstance(self.goal.conclusion, sp.Eq):
            sides = {sp.Add(*side) for pair in self.written.comparisons for side in pair}
            sides |= {
                sign * (sp.Add(*left) - sp.Add(*right))
                for left, right in self.written.comparisons
                for sign in (1, -1)
            }
            for label, line in self.lines.items():
                is_identity = self.checker.decide(self.facts[label], {}) == ("and",)
                if is_identity and any(
                    sp.Add(*left) in sides and not sp.Add(*left).is_Atom for left, _ in line.comparisons
                ):
                    yield label

    def _holds(self, denial: Formula, proof: Proof, labels: Sequence[Label] | None = None) -> bool:
        try:
            if labels is None:
                self.checker.follow(("and", self.base.formula, denial), self.base.known, proof)
            else:
                self.checker.follow(
                    ("and", *(self.facts[label] for label in labels), self.always, denial), {}, proof
                )
        except (Rejected, ValueError):
            return False
        return True

    def _refuted(self, denial: Formula) -> tuple[str, Proof] | None:
        literals = (
            list(atoms(denial)) if denial[0] != "or" and all(p[0] != "or" for p in _flat(denial)) else []
        )
        state = self.base.given(denial)
        if state.is_absurd:
            return LOGIC, CLOSED
        for move, proof in self._attempts(state, literals):
            if self._holds(denial, proof):
                return move, self._shortened(denial, proof)
        return None

    def _attempts(self, state: Knowledge, literals: list[Formula]) -> Iterator[tuple[str, Proof]]:
        yield from ((EIGENVALUES, proof) for proof in self._by_criterion(state))
        if any(literal[0] != "sign" for literal in literals):
            return
        yield from ((SIGNS, proof) for proof in self._as_written(state))
        is_equation = any(literal[1] == NONZERO for literal in literals)
        yield from ((SUM, proof) for proof in self._rewritten(state))
        yield from (
            (EQUATIONS if is_equation else SUM, proof) for proof in self._by_equations(state, literals)
        )
        for literal in literals or self._latest_signs():
            rest = (
                self.base.given(*(other for other in literals if other is not literal))
                if literals
                else self._without(literal)
            )
            yield from self._by_a_sum(rest, literal)
        yield from ((CASES, proof) for proof in self._by_alternatives(state))

    def _shortened(self, denial: Formula, proof: Proof) -> Proof:
        """Without needless substitutions and lemmas, so that it cites no more than it must."""
        steps: list[Proof] = []
        while proof["rule"] == "solve" or (
            proof["rule"] == "split"
            and proof["cases"][0]["proof"]["rule"] == "sum"
            and len(proof["cases"]) == 2
        ):
            steps.append(proof)
            proof = proof["proof"] if proof["rule"] == "solve" else proof["cases"][1]["proof"]

        def joined(rest: Proof, step: Proof) -> Proof:
            if step["rule"] == "solve":
                return step | {"proof": rest}
            return step | {"cases": [step["cases"][0], step["cases"][1] | {"proof": rest}]}

        for step in steps[::-1]:
            fewer = [other for other in steps if other is not step]
            if self._holds(denial, reduce(joined, fewer[::-1], proof)):
                steps = fewer
        return reduce(joined, steps[::-1], proof)

    def _by_criterion(self, state: Knowledge) -> Iterator[Proof]:
        """The Routh-Hurwitz conditions must be lines. Stated values are put in only to split the matrix."""
        if not state.words:
            return
        rows = state.words[-1][1]
        blocks = list(diagonal_blocks(rows))
        largest = _LARGEST_CRITERION if self._has_conditions else 1
        zeroed = [[0 * entry if state.signs(entry) == ZERO else entry for entry in row] for row in rows]
        criteria: list[Proof] = [
            {"rule": "criterion", "blocks": True, "proof": CLOSED},
            {"rule": "expand", "proof": CLOSED},
        ]
        if max(map(len, diagonal_blocks(zeroed))) <= largest:
            yield from criteria[: 1 + (max(map(len, blocks)) <= largest)]
        if len(rows) <= largest:
            yield criteria[0] | {"blocks": False}
        stated = [e for e in self.equations(state) if self._origin(e) in self.lines or len(e) == 1]
        entries = {
            x for row in rows for entry in row for x, degree in enumerate(entry.degrees()) if degree > 0
        }
        for preferred in (self._states, entries):
            *_, reduction = Reduction(state, stated).greedy(_preferring(preferred))
            split = list(diagonal_blocks([[reduction.of(entry).num for entry in row] for row in rows]))
            if (
                reduction.pivots
                and (len(split) > len(blocks) or len(split) == len(rows))
                and max(map(len, split)) <= largest
            ):
                yield from map(reduction.then, criteria)

    @property
    def _has_conditions(self) -> bool:
        """Whether some line could be one of the criterion's. Without any, only a diagonal is read off."""
        return self._is_unwritten or any(
            not sp.Add(*left).is_Symbol
            if label[-1:].isdigit() and " " not in label
            else _SPECTRAL.search(label)
            for label, line in self.lines.items()
            for left, _ in line.comparisons
        )

    @cached_property
    def _states(self) -> set[int]:
        """The variables of which the model assumes nothing."""
        assumed = {
            x
            for atom in atoms(self.facts.get(PARAMETERS, ("and",)))
            for key in atom[2]
            for x in self.checker.variables(key)
        }
        return {x for x, key in enumerate(self.checker.keys) if key not in assumed}

    def _as_written(self, state: Knowledge) -> Iterator[Proof]:
        """The signs of the sums in the goal, and then in one earlier line, from the inside out."""
        own: list[Lemma] = []
        state = self._signed(state, self.written, own)
        for line in (Written(), *reversed(self.lines.values())):
            lemmas = list(own)
            after = self._signed(state, line, lemmas)
            after = self._signed(after, self.written, lemmas) if after is not state else after
            if after.is_absurd:
                yield reduce(lambda rest, lemma: lemma.then(rest), lemmas[::-1], CLOSED)

    def _signed(self, state: Knowledge, line: Written, lemmas: list[Lemma]) -> Knowledge:
        identities = [((*terms, -sp.Add(*terms)), [len(terms)]) for terms in line.sums]
        for left, right in line.comparisons:
            first, second = sp.Add(*left), sp.Add(*right)
            identities.append(((first, -second, second - first), [0, 1, 2]))
            identities.append(
                ((*left, *(-term for term in right), second - first), list(range(len(left) + len(right))))
            )
        for terms, unknowns in identities:
            values = [value for term in terms if (value := self.algebra.fraction(term)) is not None]
            for unknown in unknowns if len(values) == len(terms) else ():
                if not state.is_absurd and (lemma := _sign_of_one(state, values, unknown)):
                    lemmas.append(lemma)
                    state = state.having(lemma.signs, values[unknown].num, values[unknown].den)
        return state

    def _rewritten(self, state: Knowledge) -> Iterator[Proof]:
        """A line gives one side of the goal in another form, and the gap is then a plain sum."""
        goals = [(sp.Add(*left), sp.Add(*right)) for left, right in self.written.comparisons]
        given = (pair for line in reversed(self.lines.values()) for pair in line.comparisons)
        for old, new in ((sp.Add(*left), sp.Add(*right)) for left, right in given):
            for gap in (
                side * (first - second)
                for first, second in goals
                for side in (1, -1)
                if old in (side * (first - second), (first, second)[side < 0]) and not old.is_number
            ):
                form, zero, own = map(self.algebra.fraction, (gap - old + new, old - new, -gap))
                if not (form and own) or zero is None or state.signs(zero.num) != ZERO:
                    continue
                for lemma in self._plain_signs(form.num * form.den):
                    after = state.having(lemma.signs, form.num, form.den)
                    if last := _sign_of_one(after, (form, zero, own), 2):
                        yield lemma.then(last.then(CLOSED))

    def _plain_signs(self, polynomial: fmpq_mpoly) -> Iterator[Lemma]:
        """Its sign, if a sum shows that without any equation."""
        reduction = Reduction(self.base, [])
        for strict, side in product((True, False), (1, -1)):
            target = quantity(reduction, side * polynomial, ANY)
            if found := Combiner(reduction, self._squares).positive(target, strict):
                signs = frozenset([side] if strict else [side, 0])
                yield Lemma(self.algebra.text(polynomial), signs, found.proof)
                return

    @cached_property
    def _squares(self) -> list[fmpq_mpoly]:
        """The sums that the goal squares."""
        powers = (p for terms in self.written.sums for t in terms for p in sp.Mul.make_args(t))
        bases = (p.base for p in powers if p.is_Pow and p.exp == 2 and p.base.is_Add)
        return [value.num for base in bases if (value := self.algebra.fraction(base))]

    def equations(self, state: Knowledge) -> list[fmpq_mpoly]:
        """The latest first."""
        found = [
            self.algebra.product(dict.fromkeys(powers, 1)) for powers, signs in state.signed if signs == ZERO
        ]
        order = {label: position for position, label in enumerate(self.facts)}
        return sorted(found, key=lambda equation: -order.get(self._origin(equation), len(order)))

    def _origin(self, polynomial: fmpq_mpoly) -> Label:
        """The latest fact that speaks of it."""
        keys = set(self.checker.factorise([polynomial])[1])
        return next((label for label, stated in self._keys if any(keys <= own for own in stated)), "")

    @cached_property
    def _keys(self) -> list[tuple[Label, list[set[str]]]]:
        """Of each fact's conclusion, which is the last alternative."""
        return [
            (label, [set(a[2]) for a in atoms(fact[-1]) if a[0] == "sign"])
            for label, fact in reversed(self.facts.items())
        ]

    def _choices(self, state: Knowledge, first: bool = False) -> Iterator[list[fmpq_mpoly]]:
        """Sets of equations: a few recent lines are tried before all, since that is what the writer meant.

        With `first`, the model's own come before a mixture of lines, which a reader would find roundabout.
        """
        equations = self.equations(state)
        recent = [e for e in equations if self._origin(e) in ("", *self.lines)]
        yield from ([equation] for equation in recent[:_RECENT] if len(equations) > 1)
        if first and (given := [e for e in equations if e not in recent]) and recent:
            yield given
        if 1 < len(recent) < len(equations):
            yield recent
        if equations:
            yield equations

    def _by_equations(self, state: Knowledge, literals: list[Formula]) -> Iterator[Proof]:
        for equations in self._choices(state, first=True):
            start = Reduction(state, equations)
            for cost in (None, _preferring(self._states)):
                *_, reduction = start.greedy(cost)
                if reduction.is_contradicted:
                    yield reduction.then(CLOSED)
            for literal in (literal for literal in literals if literal[1] == NONZERO and reduction.equations):
                value = reduction.of(self.algebra.product(literal[2])).num
                target = quantity(reduction, value, ZERO)
                if found := Combiner(reduction).zero(target):
                    yield found.proof

    def _latest_signs(self) -> list[Formula]:
        """For a contradiction: one of the latest inequalities may be refuted by the rest."""
        latest = (*self.facts.values(), *self.conditions)[::-1][:_RECENT]
        found = [
            atom
            for fact in latest
            for atom in atoms(fact)
            if atom[0] == "sign" and atom[1] != NONZERO and atom[2]
        ]
        return [atom for atom in found if self.base.given(("sign", ANY - atom[1], atom[2])).is_absurd][
            :_RECENT
        ]

    def _without(self, literal: Formula) -> Knowledge:
        parts = (part for fact in (*self.facts.values(), self.always) for part in _flat(fact))
        return Knowledge(self.algebra, ("and", *(part for part in parts if part is not literal)))

    def _by_a_sum(self, state: Knowledge, literal: Formula) -> Iterator[tuple[str, Proof]]:
        """Refute a comparison by writing its polynomial as a sum of the opposite sign."""
        polynomial = self.algebra.product(literal[2])

        def opposite(signs: Signs) -> Iterator[Combination]:
            for side in (side for side in (1, -1) if side not in signs):
                yield from chain.from_iterable(self.combinations(state, side * polynomial, strict=0 in signs))

        if literal[1] != NONZERO:
            yield from (
                (SUM if c.reduction.pivots or c.reduction.equations else SIGNS, c.proof)
                for c in opposite(literal[1])
            )
            return
        cases = []
        for signs in (POSITIVE, NEGATIVE):
            proof = (
                CLOSED
                if state.having(signs, polynomial).is_absurd
                else next((c.proof for c in opposite(signs)), None)
            )
            if proof is None:
                return
            cases.append({"relation": relation(signs), "proof": proof})
        yield SUM, {"rule": "split", "polynomial": self.algebra.text(polynomial), "cases": cases}

    def combinations(
        self, state: Knowledge, target: fmpq_mpoly, strict: bool, weak: bool = False
    ) -> Iterator[Iterator[Combination]]:
        """Ways to see that the target is positive, or not negative, in rounds from the plainest.

        Only `weak` multiplies by what may be zero, which is more than one move.
        """
        if any(
            target(*point) < 0 or (strict and not target(*point))
            for point in samples(state, self.equations(state))
        ):
            return
        zeros = [e for e in self.equations(state) if len(e) == 1] if weak else []
        tried = []

        def plainly() -> Iterator[Combination | None]:
            for equations in ([], *self._choices(state)):
                chosen = [*zeros, *(e for e in equations if e not in zeros)]
                for reduction in ranked(state, chosen, target, 2 if len(equations) < 2 else 4):
                    tried.append((Combiner(reduction, self._squares), quantity(reduction, target, ANY)))
                    yield tried[-1][0].positive(tried[-1][1], strict)

        def hardest() -> list[tuple[Combiner, Quantity]]:
            return [*tried[:1], *tried[1:][-3:]]

        for stage in (
            plainly,
            lambda: (c.positive(q, strict, pairs=True) for c, q in hardest() if c.facts),
            lambda: (c.positive(q, strict, (m,)) for c, q in hardest() for m in c.multipliers(q, weak)),
        ):
            yield filter(None, stage())

    def _by_alternatives(self, state: Knowledge) -> Iterator[Proof]:
        """One known `or`, or one zero product, each of whose cases fails plainly or by substitution."""
        products = [
            ("or", *(("sign", ZERO, {key: 1}) for key in p[2]))
            for p in conjuncts(state.formula)
            if p[0] == "sign" and p[1] == ZERO
        ]
        for alternative in (*state.alternatives[::-1][:_RECENT], *products):
            if len(list(atoms(alternative))) <= 2 * _RECENT and (
                proof := self._exhausted(state, list(atoms(alternative)))
            ):
                yield proof

    def _exhausted(self, state: Knowledge, choices: list[Formula]) -> Proof | None:
        if state.is_absurd:
            return CLOSED
        if not choices or choices[0][0] != "sign":
            return None
        (_, signs, powers), *rest = choices
        polynomial = self.algebra.product(powers)
        inside = state.having(signs, polynomial)
        closed = (
            CLOSED
            if inside.is_absurd
            else next(self._by_equations(inside, []), None)
            if signs == ZERO
            else None
        )
        if closed is None:
            return None
        otherwise = self._exhausted(state.having(ANY - signs, polynomial), rest)
        return otherwise and Lemma(self.algebra.text(polynomial), ANY - signs, closed).then(otherwise)


def _preferring(variables: set[int]) -> Callable[[Pivot], tuple[int, ...]]:
    return lambda pivot: (pivot.variable not in variables, len(pivot.value.den), pivot.value.size)


def _flat(formula: Formula) -> Iterator[Formula]:
    """Its conjuncts. An `or` of one part is that part."""
    if formula[0] == "and" or (formula[0] == "or" and len(formula) == 2):
        for part in formula[1:]:
            yield from _flat(part)
    else:
        yield formula


def _sign_of_one(state: Knowledge, terms: Sequence[Fraction], unknown: int) -> Lemma | None:
    """The terms sum to zero. If all the others have one sign, this one has the other."""
    own, others = terms[unknown], [term for k, term in enumerate(terms) if k != unknown and term]
    signs = [state.signs(term.num, term.den) for term in others]
    seen = frozenset().union(*signs) - ZERO
    if len(seen) > 1 or any(0 in state.signs(term.den) for term in terms):
        return None
    side = max(seen, default=1)
    found = frozenset(-s for s in seen) | (ZERO if all(0 in s for s in signs) else frozenset())
    if state.signs(own.num, own.den) <= found:
        return None
    common = reduce(lambda p, q: p * (q / p.gcd(q)), (term.den for term in terms))
    parts = [[term.num * side, term.den, common / term.den, common / term.den] for term in (*others, own)]
    parts[-1][:2] = [own.num * own.den * side]
    return Lemma(state.algebra.text(own.num * own.den), found, state.algebra.sum(parts))


def _fewest(labels: list[Label], enough: Callable[[list[Label]], bool]) -> list[Label]:
    """A subset from which none can be dropped, with a preference for those that come first."""
    always = [label for label in labels if label == PARAMETERS]

    def search(kept: list[Label], open_: list[Label], changed: bool) -> list[Label]:
        if not open_ or (changed and enough(kept)):
            return []
        if len(open_) == 1:
            return open_
        first, second = open_[: len(open_) // 2], open_[len(open_) // 2 :]
        late = search(kept + first, second, True)
        return search(kept + late, first, bool(late)) + late

    found = always + search(always, [label for label in labels if label != PARAMETERS], True)
    return found if enough(found) else labels


def find_move(
    facts: Facts,
    goal: Goal,
    written: Written | None = None,
    lines: Mapping[Label, Written] | None = None,
    work: float = MOST_WORK,
) -> Reason | None:
    with suppress(ZeroDivisionError, Exhausted), work_limit(work):
        return Mover(facts, goal, written, lines).reason()
    if is_exhausted():
        raise Exhausted
    return None
