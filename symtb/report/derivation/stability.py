"""The linearisation on a branch: eigenvalues, Routh-Hurwitz conditions, and Hopf conditions."""

import sympy as sp

from symtb.algebra.hurwitz import hurwitz_determinants
from symtb.algebra.matrices import blocks as diagonal_blocks
from symtb.algebra.matrices import characteristic_coefficients
from symtb.analysis.branch import root_coefficients
from symtb.analysis.conditions import parameter_signs
from symtb.analysis.hopf import HopfCondition
from symtb.analysis.stability import Linearisation, lienard_chipart
from symtb.display.boxes import Fence, row
from symtb.display.layout import InOrder
from symtb.report.budgeted import Missing
from symtb.report.derivation.context import Context, all_called, called, clauses, each, heading
from symtb.report.document import (
    Block,
    Exercise,
    Formulas,
    Paragraph,
    Steps,
    explain,
    formula,
    listed,
    math,
    say,
    section,
    text,
)
from symtb.report.findings import BranchFindings
from symtb.report.notation import entry_name, is_short, polynomial

_HIGHEST_WRITTEN_OUT = 5  # the degree past which Hurwitz determinants are longer than their description
_CONDITION_LINES = 2

Coefficients = tuple[sp.Expr, ...]


def of_each_branch(context: Context) -> list[Block]:
    """Those whose stability has not come with them."""
    return [
        section(heading(all_called(found.ranks)), of_branch(context, found))
        for found in context.findings.branches
        if found.may_be_feasible and (found.branch.has_infection or not context.system.infected)
    ]


def of_branch(context: Context, found: BranchFindings) -> list[Block]:
    linear, notation, subject = found.linearisation, context.notation, all_called(found.ranks)
    if isinstance(linear, Missing):
        return [context.left_out("the stability of this branch in general", linear)]
    if not linear.factors:
        return []
    states = [x for x in context.system.states if linear.jacobian.has(x) and x not in found.branch.free]
    level = " within a level" if linear.jacobian.rows < len(context.system.states) else ""
    opening = text("At {} the Jacobian{} is", subject, level)
    if states:
        words = (
            "Let {} stand for {} on the branch. Simplified by the equilibrium equations, the Jacobian{} is"
        )
        opening = text(words, listed(states), "their values" if states[1:] else "its value", level)
    named = _named(context, linear)
    working = [say("{}", opening), *notation.show((context.jacobian, "==", linear.jacobian))]
    if context.concludes(found.ranks, "stable", "unstable"):
        is_derived = found.branch.has_infection and (context.has_lemma("endemic") or bool(states))
        return [] if is_derived else [Exercise(text("Linearise at {}.", subject), tuple(working))]
    working += _polynomial(context, linear, named)
    answer: list[Block] = [Steps("Linearisation", tuple(working))]
    if linear.eigenvalues:
        several = len(linear.eigenvalues) > 1
        some = "Some eigenvalues split off:" if several else "One eigenvalue splits off:"
        answer.append(say(some if named else "The eigenvalues are" if several else "The eigenvalue is"))
        numbered = {sp.Symbol(f"{context.eigenvalue}_{n}"): e for n, e in enumerate(linear.eigenvalues, 1)}
        answer += notation.values(numbered)
    answer += _conclusion(context, found, linear, named)
    question = text(
        "Linearise at {}, find the characteristic polynomial, and give the conditions for stability.", subject
    )
    return [Exercise(question, tuple(answer)), *_hopf(context, found, named)]


def _named(context: Context, linear: Linearisation) -> dict[Coefficients, Coefficients]:
    """Symbols for the coefficients of each factor that is not linear."""
    letters: list[str] = []
    found = {}
    for coefficients, _ in linear.factors:
        if len(coefficients) > 2:
            spare = [letter for letter in "acbdeghuw" if letter not in letters]
            letters.append(context.notation.letter(*spare or [f"a{'a' * len(letters)}"]))
            found[coefficients] = (
                sp.S.One,
                *(sp.Symbol(f"{letters[-1]}_{n}") for n in range(1, len(coefficients))),
            )
    return found


def _polynomial(
    context: Context, linear: Linearisation, named: dict[Coefficients, Coefficients]
) -> list[Block]:
    x, notation = context.eigenvalue, context.notation
    factors = [
        (x if a[1:] == (0,) else polynomial([1, a[1]] if len(a) == 2 else named[a], x)) ** multiplicity
        for a, multiplicity in linear.factors
    ]
    left = row(formula("det"), Fence(formula(x, "thin*", context.identity, "-", context.jacobian)))
    words = "Its characteristic polynomial " + ("factors as" if len(factors) > 1 else "is")
    blocks = [say(words), *notation.show((left, "==", sp.Mul(*factors, evaluate=False)))]
    for values, symbols in named.items():
        blocks += _coefficients(context, linear, values, symbols)
    return blocks


def _coefficients(
    context: Context, linear: Linearisation, values: Coefficients, symbols: Coefficients
) -> list[Block]:
    """Written out if that can be read, and otherwise in terms of the Jacobian's entries."""
    notation, degree, name = context.notation, len(values) - 1, context.jacobian
    is_readable = [is_short(notation.tidy(value), 1.5) for value in values]
    large = [indices for indices in diagonal_blocks(linear.jacobian) if len(indices) >= degree]
    if all(is_readable) or list(map(len, large)) != [degree]:
        return [say("with the coefficients"), *notation.equations(zip(symbols[1:], values[1:], strict=True))]
    (indices,) = large
    if degree > 4:
        k, part = (
            notation.symbol("k", "m", "n"),
            f" in rows and columns {', '.join(str(i + 1) for i in sorted(indices))}",
        )
        words = "Coefficient number {} is the sum of the principal minors of order {} of {}{}."
        return [say(words, k, k, -name, part if degree < linear.jacobian.rows else "")]
    entries = [
        [
            entry_name(name.name, i, j, linear.jacobian.cols) if linear.jacobian[i, j] != 0 else 0
            for j in indices
        ]
        for i in indices
    ]
    general = characteristic_coefficients(sp.Matrix(entries))
    pairs = [(symbols[n], values[n] if is_readable[n] else general[n]) for n in range(1, degree + 1)]
    words = "With {} for the entry in row {} and column {}, the coefficients are"
    return [say(words, sp.Symbol(f"{name}_ij"), sp.Symbol("i"), sp.Symbol("j")), *notation.equations(pairs)]


def _test(context: Context, symbols: Coefficients, is_cooperative: bool) -> list[Block]:
    degree = len(symbols) - 1
    opening = text(
        "Every root of {} has a negative real part exactly when", polynomial(symbols, context.eigenvalue)
    )
    if is_cooperative and degree > 2:
        words = (
            "The factor {} comes from a block with no negative entry off the diagonal, so by Perron and "
            "Frobenius the block's rightmost eigenvalue is real. It is negative exactly when each factor "
            "of the block has positive coefficients. Here that is {}."
        )
        return [
            say(words, polynomial(symbols, context.eigenvalue), listed(math(a, ">", 0) for a in symbols[1:]))
        ]
    if degree > _HIGHEST_WRITTEN_OUT:
        return [say("{} each leading minor of its Hurwitz matrix is positive.", opening)]
    return [say("{} {}.", opening, listed(math(h, ">", 0) for h in lienard_chipart(symbols)))]


def never_stable(context: Context, linear: Linearisation) -> str:
    """What can be said where the real parts are never all negative. That alone is not instability."""
    signs = parameter_signs(context.system)
    coefficients = [c for a, _ in linear.factors for c in a]
    if any(signs.of(c) == -1 for c in coefficients):
        return "always unstable"
    if all(len(a) <= 3 for a, _ in linear.factors) and all(map(signs.nonnegative, coefficients)):
        return "not decided by its eigenvalues"
    return "either unstable or not decided by its eigenvalues"


def _conclusion(
    context: Context, found: BranchFindings, linear: Linearisation, named: dict[Coefficients, Coefficients]
) -> list[Block]:
    condition, branch = found.stable_when, found.branch
    is_one_of_several = len(found.ranks) > 1 or found.closed_form is None
    subject = (
        "a member of the family" if branch.free else "such a state" if is_one_of_several else "this state"
    )
    for value in linear.eigenvalues:
        if parameter_signs(context.system).of(value) == 1:
            return [say(f"Since {{}}, {subject} is always unstable.", math(value, ">", 0))]
    if branch.rank is not None and found.closed_form and not any(root_coefficients(branch.solution)[1:-1]):
        subject = called(branch) if is_one_of_several else subject  # the condition is for this root alone
    cooperative = () if found.drifts else linear.cooperative
    tests = [block for a, symbols in named.items() for block in _test(context, symbols, a in cooperative)]
    if isinstance(condition, Missing):
        return [*tests, context.left_out("these conditions written out", condition)]
    working: list[Block] = [Steps("Routh-Hurwitz test", tuple(tests))]
    along = [say("A zero eigenvalue belongs to each direction along the family.")] if found.drifts else []
    working += along
    opening = "By the Routh-Hurwitz test," if named else "So"
    outcome = "is attracting in the other directions" if found.drifts else "is asymptotically stable"
    outcome += " within its level" if linear.jacobian.rows < len(context.system.states) else ""
    if condition is sp.true:
        return [*working, say(f"{opening} {subject} {outcome}, for all values of the parameters.")]
    if condition is sp.false:
        parts_of = "the other real parts" if found.drifts else "the real parts"
        verdict = never_stable(context, linear)
        return [*working, say(f"{opening} {parts_of} are never all negative: {subject} is {verdict}.")]
    parts = [(context.notation.tidy(part),) for (part,) in clauses(condition)]
    if named and not all(is_short(part, _CONDITION_LINES) for (part,) in parts):
        other = "other " if found.drifts else ""
        also = f" and the {other}eigenvalues that split off are negative" if any(linear.eigenvalues) else ""
        return [*tests, *along, say(f"If this is so{also}, {subject} {outcome}.")]
    ending = " all of these hold:" if len(parts) > 1 else ""
    return [
        *working,
        say(f"{opening} {subject} {outcome} when{ending}"),
        *context.notation.show(*parts, regroup=False),
    ]


def _hopf(context: Context, found: BranchFindings, named: dict[Coefficients, Coefficients]) -> list[Block]:
    conditions = context.findings.hopf
    if not named or not (found.branch.has_infection or not context.system.infected):
        return []
    if context.concludes(found.ranks, "hopf"):
        return []
    if isinstance(conditions, Missing):
        return [context.left_out("the Hopf conditions", conditions)]
    mine = [condition for condition in conditions if condition.branch == found.branch.name]
    pairs = zip(mine, named.values(), strict=False)
    alone = len(named) == 1
    cubic = (
        _cubic_block(found.linearisation) if alone and isinstance(found.linearisation, Linearisation) else []
    )
    answer = [block for condition, a in pairs for block in _imaginary_pair(context, condition, a, alone)]
    if cubic and mine and mine[0].possible is not False and not any(isinstance(b, Formulas) for b in answer):
        assert isinstance(found.linearisation, Linearisation)
        answer += _in_entries(context, found.linearisation.jacobian, cubic)
    if answer and any(q.topic == "stability" and q.verdict for q in context.findings.questions):
        is_open = any(condition.possible is not False for condition in mine) and found.branch.has_infection
        words = "By the theorem below, no feasible state with every infected state positive has such a pair."
        answer += [say(words)] if is_open else []
    return [
        Exercise(
            text("When is a pair of these eigenvalues purely imaginary, as at a Hopf bifurcation?"),
            tuple(answer),
        )
    ]


def _cubic_block(linear: Linearisation) -> list[int]:
    """The rows of the block whose characteristic polynomial is an irreducible cubic, if there is one."""
    is_cubic = [len(a) for a, _ in linear.factors if len(a) > 2] == [4]
    large = [sorted(indices) for indices in diagonal_blocks(linear.jacobian) if len(indices) > 2]
    return large[0] if is_cubic and list(map(len, large)) == [3] else []


def hurwitz_terms(J: sp.Matrix) -> list[list[sp.Expr]]:
    """The second Hurwitz determinant of a 3 by 3 matrix as a sum of products, one for each loop."""
    pairs = [(0, 1), (0, 2), (1, 2)]
    terms = [
        [-J[i, i] - J[j, j] for i, j in pairs],
        *([J[i, j], J[j, i], J[i, i] + J[j, j]] for i, j in pairs),
        [J[0, 1], J[1, 2], J[2, 0]],
        [J[0, 2], J[2, 1], J[1, 0]],
    ]
    return [factors for factors in terms if 0 not in factors]


def _in_entries(context: Context, jacobian: sp.Matrix, indices: list[int]) -> list[Block]:
    """Multiplied out it would be too long, so the products of the entries stay as they are."""
    notation = context.notation
    block = sp.Matrix(notation.tidy(jacobian.extract(indices, indices)))
    names = {}
    for n, i in enumerate(indices):
        if not is_short(block[n, n], 0.15):
            name = sp.Symbol(f"{notation.letter('d', 'e', 'g', 'h')}_{i + 1}")
            names[name], block[n, n] = -jacobian[i, i], -name
    condition = InOrder(*(sp.Mul(*factors) for factors in hurwitz_terms(block)))
    blocks = [say("At this state the first of these is"), *notation.show((condition, "==", 0), regroup=False)]
    return blocks + ([say("where"), *notation.values(names)] if names else [])


def _imaginary_pair(context: Context, condition: HopfCondition, a: Coefficients, alone: bool) -> list[Block]:
    notation, degree = context.notation, len(a) - 1
    omega = notation.symbol("omega", "nu", "w")
    pair = math("±", sp.I, "*", omega)
    blocks: list[Block] = [
        explain("A Hopf bifurcation needs a pair of eigenvalues {} on the imaginary axis.", pair)
    ]
    if degree <= 4:
        crossing = math(hurwitz_determinants(a)[degree - 2], "==", 0)
        frequency = math(omega**2, "==", a[3] / a[1] if degree == 4 else a[2], ">", 0)
        words = "The real and imaginary parts of the polynomial vanish at {} when {} and {}."
        general = text(words, pair, crossing, frequency)
    else:
        general = text("An imaginary pair needs the Hurwitz determinant of order {} to be zero.", degree - 1)
    equation = notation.tidy(condition.equation)
    is_readable = is_short(equation, _CONDITION_LINES)
    blocks.append(Paragraph(general, is_background=is_readable or condition.possible is False))
    place = text("On this branch") if alone else text("In the factor {}", polynomial(a, context.eigenvalue))
    if condition.possible is False:
        ruled_out = "the signs of the coefficients rule out an imaginary pair"
        if alone:
            return [*blocks, say(f"{ruled_out.capitalize()}, and a Hopf bifurcation.")]
        return [*blocks, say(f"{{}}, {ruled_out}.", place)]
    if not is_readable:
        return blocks
    blocks += [
        say("{}, an imaginary pair of eigenvalues needs", place),
        *notation.show((equation,), regroup=False),
    ]
    if condition.in_parameters is not None:
        blocks += [
            say("With the states eliminated, this implies"),
            *notation.show((condition.in_parameters,)),
        ]
    if degree == 2 and condition.inequalities and all(is_short(c, 0.8) for c in condition.inequalities):
        blocks.append(say("It also needs {}, or else the roots are real.", each(condition.inequalities)))
    return blocks
