"""The linearisation on a branch: eigenvalues, Routh-Hurwitz conditions, and Hopf conditions."""

import sympy as sp

from symtb.analysis.hopf import HopfCondition
from symtb.analysis.stability import Linearisation, lienard_chipart
from symtb.display.boxes import Fence, row
from symtb.report.attempts import Missing
from symtb.report.derivation.context import Context, all_called, clauses, each, heading
from symtb.report.document import Block, Exercise, Steps, explain, formula, listed, math, say, section, text
from symtb.report.findings import BranchFindings
from symtb.report.notation import is_short, polynomial

_HIGHEST_WRITTEN_OUT = 5  # the degree past which Hurwitz determinants are longer than their description
_CONDITION_LINES = 3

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
    working += _polynomial(context, linear, named)
    answer: list[Block] = [Steps("Linearisation", tuple(working))]
    if linear.eigenvalues:
        distinct = dict.fromkeys(linear.eigenvalues)
        some = "The eigenvalues are" if not named else "The linear factors give the eigenvalues"
        one = "The only eigenvalue is" if not named else "The linear factor gives the eigenvalue"
        answer.append(say(some if len(distinct) > 1 else one))
        answer += notation.equations((linear.variable, value) for value in distinct)
    tests = [block for a, symbols in named.items() for block in _test(symbols, a in linear.cooperative)]
    answer += [Steps("Routh-Hurwitz test", tuple(tests))] if tests else []
    answer += _conclusion(context, found, bool(named))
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
    x, notation = linear.variable, context.notation
    factors = [
        polynomial([1, a[1]] if len(a) == 2 else named[a], x) ** multiplicity
        for a, multiplicity in linear.factors
    ]
    left = row(formula("det"), Fence(formula(x, "thin*", context.identity, "-", context.jacobian)))
    words = "Its characteristic polynomial " + ("factors as" if len(factors) > 1 else "is")
    blocks = [say(words), *notation.show((left, "==", sp.Mul(*factors, evaluate=False)))]
    if named:
        pairs = [
            pair for values, symbols in named.items() for pair in zip(symbols[1:], values[1:], strict=True)
        ]
        blocks += [say("with the coefficients"), *notation.equations(pairs)]
    return blocks


def _test(symbols: Coefficients, is_cooperative: bool) -> list[Block]:
    degree = len(symbols) - 1
    kind = {2: "quadratic", 3: "cubic", 4: "quartic"}.get(degree, "polynomial")
    opening = f"Every root of the {kind} has a negative real part exactly when "
    if is_cooperative and degree > 2:
        why = "Its block has no negative entry off the diagonal, so by Perron and Frobenius the rightmost root is real."
        return [say(opening + "{}. {}", listed(math(a, ">", 0) for a in symbols[1:]), why)]
    if degree > _HIGHEST_WRITTEN_OUT:
        return [
            say(opening + "each leading minor of the Hurwitz matrix of {} is positive.", listed(symbols[1:]))
        ]
    return [say(opening + "{}.", listed(math(h, ">", 0) for h in lienard_chipart(symbols)))]


def _conclusion(context: Context, found: BranchFindings, has_test: bool) -> list[Block]:
    condition, branch = found.stable_when, found.branch
    if isinstance(condition, Missing):
        return [context.left_out("the conditions for stability written out", condition)]
    subject = "a member of the family" if branch.free else "such a state" if branch.root else "this state"
    if condition is sp.true:
        return [
            say(f"Every eigenvalue has a negative real part, so {subject} is always asymptotically stable.")
        ]
    if condition is sp.false:
        return [
            say(f"The eigenvalues never all have negative real parts, so {subject} is never linearly stable.")
        ]
    parts = [(context.notation.tidy(part),) for (part,) in clauses(condition)]
    if has_test and not all(is_short(part, _CONDITION_LINES) for (part,) in parts):
        return [
            say(
                "Written out, the Routh-Hurwitz conditions are too long to read. The Python interface has them."
            )
        ]
    ending = " all of these hold:" if len(parts) > 1 else ""
    words = (
        f"So every eigenvalue has a negative real part, and {subject} is asymptotically stable, when{ending}"
    )
    return [say(words), *context.notation.show(*parts, regroup=False)]


def _hopf(context: Context, found: BranchFindings, named: dict[Coefficients, Coefficients]) -> list[Block]:
    conditions = context.findings.hopf
    if not named or not (found.branch.has_infection or not context.system.infected):
        return []
    if isinstance(conditions, Missing):
        return [context.left_out("the Hopf conditions", conditions)]
    mine = [condition for condition in conditions if condition.branch == found.branch.name]
    pairs = zip(mine, named.values(), strict=False)
    answer = [block for condition, symbols in pairs for block in _imaginary_pair(context, condition, symbols)]
    return [
        Exercise(
            text("When is a pair of these eigenvalues purely imaginary, as at a Hopf bifurcation?"),
            tuple(answer),
        )
    ]


def _imaginary_pair(context: Context, condition: HopfCondition, a: Coefficients) -> list[Block]:
    notation, degree = context.notation, len(a) - 1
    omega = notation.symbol("omega", "nu", "w")
    pair = math("±", sp.I, "*", omega)
    blocks: list[Block] = [
        explain("A Hopf bifurcation needs a pair of eigenvalues {} on the imaginary axis.", pair)
    ]
    if degree <= 4:
        squared, crossing = {
            2: lambda: (a[2], a[1]),
            3: lambda: (a[2], a[1] * a[2] - a[3]),
            4: lambda: (a[3] / a[1], a[1] * a[2] * a[3] - a[3] ** 2 - a[1] ** 2 * a[4]),
        }[degree]()
        words = "Put {} into the polynomial. Its real and imaginary parts vanish when {} and {}."
        blocks.append(
            explain(
                words, math(sp.I, "*", omega), math(crossing, "==", 0), math(omega**2, "==", squared, ">", 0)
            )
        )
    else:
        blocks.append(explain("That needs the Hurwitz determinant of order {} to be zero.", degree - 1))
    if condition.possible is False:
        return [
            *blocks,
            say(
                "The signs of the coefficients rule out an imaginary pair, so there is no Hopf bifurcation here."
            ),
        ]
    equation = notation.tidy(condition.equation)
    if not is_short(equation, 2 * _CONDITION_LINES):
        return [
            *blocks,
            say("Written out, the Hopf condition is too long to read. The Python interface has it."),
        ]
    blocks += [say("So an imaginary pair needs"), *notation.show((equation,), regroup=False)]
    if condition.in_parameters is not None:
        blocks += [
            say("With the states eliminated, this implies"),
            *notation.show((condition.in_parameters,)),
        ]
    if degree == 2 and condition.inequalities and all(is_short(c, 0.8) for c in condition.inequalities):
        blocks.append(say("It also needs {}, or else the roots are real.", each(condition.inequalities)))
    return blocks
