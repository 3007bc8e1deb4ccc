"""Find a proof of a claim that comes without one: a short text if possible, and otherwise by the search."""

from contextlib import suppress

import sympy as sp

from symtb.claims.marker import Marker
from symtb.claims.parts import Part
from symtb.errors import OutOfBudget, OutOfScope
from symtb.kernel.predicates import Property
from symtb.kernel.rules.roots import cells
from symtb.kernel.steps import Goal, Have, Reason
from symtb.kernel.theorem import Facts
from symtb.kernel.verdict import Verdict
from symtb.language import trees
from symtb.language.branches import slope_label
from symtb.language.text import Line
from symtb.methods.argument import Argument, Point, Stop, unknown
from symtb.methods.direct import short_proof
from symtb.methods.separation import find_cuts, separate
from symtb.prover.decide import Clock, searched
from symtb.system.printing import to_text
from symtb.system.substitution import powers

# Of the time that is left, for a short proof: while the search still needs some, and once it has a proof.
_SHARES = (0.4, 0.9)


def find(marker: Marker) -> None:
    """Add the steps for every part. Raises Stop at the first that is refuted, or else the first not shown."""
    failures = []
    marker.argument.may_search = True
    for index, part in enumerate(marker.parts):
        marker.argument.clock = Clock(marker.argument.clock.budget)
        try:
            with marker.part(index, Line("part", str(index + 1)) if len(marker.parts) > 1 else None):
                _by_cases(marker, part)
        except (Stop, OutOfBudget, OutOfScope) as error:
            if isinstance(error, Stop) and error.verdict.verdict != "unknown":
                error.part = index
                raise
            failures.append(error)
    if failures:
        raise failures[0]


def _by_cases(marker: Marker, part: Part) -> None:
    """First the claim's `example`; then each of its `cases`, and whatever those leave."""
    argument = marker.argument
    for values in part.hints.example if part.assumptions else ():
        before = argument.copy()
        with (
            argument.attempt() as failure,
            suppress(OutOfBudget, OutOfScope),
            argument.case("", "", {"the example": values}),
        ):
            _refute(marker, part)
        argument.restore(before)
        if failure and failure[0].verdict == "refuted":
            raise Stop(failure[0])
    texts = part.hints.cases
    if not texts:
        _directly(marker, part)
        return
    cases = [
        " and ".join(
            [
                *(f"not ({earlier})" for earlier in texts[:k]),
                *(f"({text})" if k else text for text in texts[k : k + 1]),
            ]
        )
        for k in range(len(texts) + 1)
    ]
    for text in cases:
        label, (condition, written) = argument.label(), argument.reader.condition(text)
        with argument.case(label, f"case {text}:", {label: condition}, written):
            if argument.example() is None:
                _concluded(
                    argument,
                    part,
                    searched(argument.relevant(Goal(sp.false)), Goal(part.conclusion), argument.clock),
                )
            else:
                _directly(marker, part)
    marker.covered([Line("case", text) for text in cases])
    marker.conclude(part)


def _refute(marker: Marker, part: Part) -> None:
    if part.conclusion.has(Property):
        marker.conclude(part)
    else:
        _concluded(marker.argument, part, _search(marker.argument, part, _placed(marker, part)))


def _directly(marker: Marker, part: Part) -> None:
    argument = marker.argument
    if part.conclusion.has(Property):
        marker.conclude(part)
        return
    facts = _placed(marker, part)
    found = _search(argument, part, facts, quick=True)
    if (found is None or isinstance(found, Reason)) and (
        _by_a_text(marker, part, _SHARES[found is not None])
        or (found is None and _by_lemmas(marker, part, facts))
    ):
        return
    _concluded(argument, part, found if found is not None else _search(argument, part, facts))


def _by_a_text(marker: Marker, part: Part, share: float) -> bool:
    argument, clock, marks = marker.argument, marker.argument.clock, len(marker.marks)
    conclusion = trees.as_text(trees.sides(part.reader.scope.tree(part.statement))[1])
    argument.clock, argument.may_search = Clock(clock.left * share), False
    with argument.attempt() as failure:
        try:
            if (lines := short_proof(argument, conclusion)) is None:
                marker.conclude(part)
            else:
                marker.close(lines)
        except OutOfBudget:
            raise unknown("") from None
        if any(mark.status != "follows" for mark in marker.marks[marks:]):
            raise unknown("")
    argument.clock, argument.may_search, marker.marks = clock, True, marker.marks[:marks]
    return not failure


def _placed(marker: Marker, part: Part) -> Facts:
    """What the search starts from. A root past a quadratic is first told from the others, if it can be."""
    argument, branch = marker.argument, part.branch
    facts = {
        label: argument.facts[label]
        for label in argument.assumptions
        if not argument.facts[label].goal.conclusion.has(Property)
    }
    if (
        branch
        and branch.root is not None
        and branch.rank is not None
        and branch.solution.degree > 2
        and any(powers(branch.polynomial, branch.root)[1:-1])
    ):
        with argument.attempt() as failure:
            x, name = branch.root, f"polynomial({branch.name})"
            monic = argument.reader.value(argument.reader.scope.tree(name), name)
            cuts = find_cuts(argument, monic, x)
            points = ", ".join(to_text(point) for point, _ in cuts[1:-1])
            if not separate(
                argument, monic, x, cuts, f"separate {name} in {x}{f' at {points}' if points else ''}"
            ) or branch.rank >= len(cells(cuts)):
                raise unknown(f"the roots of the polynomial of {branch.name} were not told apart")
            cell = cells(cuts)[branch.rank]
            place = Goal(cell.root(monic, x))
            if not argument.have(
                " and ".join(
                    filter(
                        None,
                        [
                            to_text(cell.holds(x)) if cell.holds(x) is not sp.true else "",
                            f"diff({name}, {x}) {'>' if cell.slope > 0 else '<'} 0",
                        ],
                    )
                )
            ):
                raise unknown(f"{to_text(place.conclusion)} was not shown")
            facts.pop(slope_label(branch.name), None)
            return {**facts, str(argument.written): argument.facts[str(argument.written)]}
        if not argument.is_exact:
            raise Stop(failure[0])
    elif not argument.is_exact:
        raise unknown("the other model's branch is a root of a polynomial past a cubic")
    return facts


def _search(argument: Argument, part: Part, facts: Facts, quick: bool = False) -> Reason | Point | None:
    return searched(facts, Goal(part.conclusion), argument.clock, argument.unknowns, quick)


def _concluded(argument: Argument, part: Part, found: Reason | Point | None) -> None:
    if not isinstance(found, Reason):
        raise Stop(Verdict("refuted", "exact substitution", counterexample=found))
    argument.add(Have(argument.label(False), "", Goal(part.conclusion), found), Goal(part.conclusion))


def _by_lemmas(marker: Marker, part: Part, facts: Facts) -> bool:
    """The claim's `lemmas` in turn, and then the conclusion from those alone. A failure says nothing.

    A search is much easier with fewer facts, so a lemma about one model is sought without the other's.
    """
    argument, own = marker.argument, marker.argument.system.states
    groups = [own, tuple(x for x in part.unknowns if x not in own)]
    shown = {label: fact for label, fact in facts.items() if not fact.goal.conclusion.has(*part.unknowns)}
    with argument.attempt() as failure:
        for text in part.hints.lemmas:
            goal, written = argument.reader.goal(text)
            foreign = [x for group in groups if group and not goal.conclusion.has(*group) for x in group]
            known = {
                label: fact
                for label, fact in {**facts, **shown}.items()
                if not fact.goal.conclusion.has(*foreign)
            }
            reason = argument.move(goal, written) or searched(known, goal, argument.clock, argument.unknowns)
            if not isinstance(reason, Reason):
                raise unknown("")
            argument.add(Have(label := argument.label(), text, goal, reason), goal, written)
            shown[label] = argument.facts[label]
        if not part.hints.lemmas or not isinstance(
            found := argument.move(Goal(part.conclusion)) or _search(argument, part, shown), Reason
        ):
            raise unknown("")
        _concluded(argument, part, found)
    return not failure
