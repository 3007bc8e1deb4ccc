"""R0 by the next-generation matrix, its sensitivity, and the direction of the bifurcation at R0 = 1."""

from collections.abc import Mapping

import sympy as sp

from symtb.analysis.reproduction.result import Reproduction
from symtb.analysis.reproduction.split import NextGeneration, next_generation
from symtb.display.boxes import Box, Power
from symtb.display.layout import InOrder
from symtb.report.budgeted import Missing
from symtb.report.derivation.context import Context, clauses
from symtb.report.document import (
    Block,
    Exercise,
    Spoiler,
    Steps,
    Text,
    explain,
    formula,
    listed,
    math,
    say,
    section,
    table,
    text,
)
from symtb.report.notation import entry_name, is_short, rate
from symtb.report.theorems import sentence

_MATRIX_LINES = 14


def number(context: Context) -> list[Block]:
    findings, notation = context.findings, context.notation
    split, found = findings.split, findings.reproduction
    if not context.system.infected:
        return []
    if isinstance(split, Missing):
        return [context.left_out("the reproduction number", split)]
    origin = "The model file gives the new infections as"
    if split.inferred:
        origin = (
            "Taking as new infections the gains that no loss from another infected state matches, they are"
        )
    if not isinstance(found, Missing) and found.system.new_infections != context.system.new_infections:
        split, origin = next_generation(found.system), "New infections that meet the method's conditions are"
    gains, moves = notation.symbol("F", "G", "Phi"), notation.symbol("V", "T", "Psi")
    blocks: list[Block] = [
        explain(
            "Following van den Driessche and Watmough (2002), write the derivative of each "
            "infected state as its new "
            "infections minus its other transitions."
        ),
        _split(context, split, origin, gains, moves),
    ]
    if isinstance(found, Missing):
        return [*blocks, Spoiler((context.left_out("the reproduction number", found),))]
    product = formula(gains, "*", Power(formula(moves), formula(-1)))
    words = (
        "Differentiate both parts with respect to {} at the disease-free state, to get "
        "matrices {} and {}. An entry of "
        "{} counts the new cases that one case causes in its lifetime, and {} is the "
        "largest modulus of its eigenvalues."
    )
    blocks.append(explain(words, listed(split.infected), gains, moves, product, found.variable))
    notation.absent = split.infected
    answer = _at_state(
        context, found, [(formula(gains), found.F), (formula(moves), found.V), (product, found.matrix)]
    )
    for other in found.others:
        answer += [
            say(
                "Another disease-free state {} stable while infection is absent.",
                "is" if other.point else "may be",
            ),
            *_at_state(context, other, []),
        ]
    notation.absent = ()
    question = text("Find {}, {} and {}.", gains, moves, found.variable)
    blocks.append(Exercise(question, tuple(answer), (formula(found.variable, "=="),)))
    return blocks + _conditions(context, found) + _sensitivity(context, found) + _direction(context, found)


def conclusion(context: Context) -> Text:
    """For the summary: R0, with what it rests on, or why there is none."""
    found, notation = context.findings.reproduction, context.notation
    if isinstance(found, Missing):
        is_refused = context.system.infected and not found.out_of_budget
        return notation.prose(sentence(found.reason)) if is_refused else ()
    parts: list[object] = []
    if found.sample is not None and found.formula is not None and found.solved:
        shown = notation.tidy(found.formula)
        parts += ["==", shown] if is_short(shown) else []
    parts += [] if found.value is None else ["≈", found.value]
    stated = text("The basic reproduction number is {}.", math(found.variable, *parts)) if parts else ()
    if not found.note or not (stated or found.sample is None):
        return stated
    return text("{} {}", stated, notation.prose(found.note)) if stated else notation.prose(found.note)


def _split(
    context: Context, split: NextGeneration, origin: str, gains: sp.Symbol, moves: sp.Symbol
) -> Exercise:
    def flows(letter: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr]) -> list[Block]:
        pairs = [(sp.Symbol(f"{letter}_{x}"), flow) for x, flow in values.items()]
        return context.notation.values(dict(pairs))

    transitions = Steps(
        "Transitions", (say("What is left, with its sign changed, is"), *flows(moves, split.transitions))
    )
    answer = (say(origin), *flows(gains, split.new_infections), transitions)
    return Exercise(text("Make this split for {}.", listed(split.infected)), answer)


def _at_state(
    context: Context, found: Reproduction, matrices: list[tuple[Box, sp.ImmutableMatrix]]
) -> list[Block]:
    notation, name = context.notation, found.variable
    state = {x: value for x, value in found.state.items() if x not in context.system.infected and x != value}
    blocks: list[Block] = []
    if not found.solved:
        blocks.append(
            say(
                "The disease-free state has no formula, so below the uninfected states "
                "stand for their values there."
            )
        )
        point = {x: value for x, value in (found.point or {}).items() if x not in context.system.infected}
        blocks += (
            [
                say(
                    "Numerically, at the given values, they are {}.",
                    listed(math(x, "≈", v) for x, v in point.items()),
                )
            ]
            if point
            else []
        )
    elif state:
        blocks += [say("The disease-free state has"), *notation.values(state)]
    if found.root is not None and found.root_polynomial is not None:
        blocks += [say("Here {} solves", found.root), *notation.show((found.root_polynomial, "==", 0))]
    working: list[Block] = []
    is_scalar = False
    if all(matrix.shape == (1, 1) and is_short(matrix[0], 0.5) for _, matrix in matrices[:2]):
        pairs = [(left, "==", notation.tidy(matrix[0]), ";") for left, matrix in matrices[:2]]
        working, is_scalar = notation.show(sum(pairs, ())[:-1]) if pairs else [], True
    for left, matrix in [] if is_scalar else matrices:
        working += notation.shared(left, matrix, _MATRIX_LINES) or [say("{} is too long to print.", left)]
    blocks += [Steps("The matrices", (say("At that state,"), *working))] if working else []
    entries = _in_entries(context, found) if matrices else []
    result = (
        entries or notation.shared(name, found.formula, _MATRIX_LINES) if found.formula is not None else []
    )
    if result:
        blocks += result if entries else [say("The largest modulus of an eigenvalue is"), *result]
    elif found.formula is None and is_short(found.polynomial, _MATRIX_LINES):
        blocks += [
            say("So {} is the largest real root of", name),
            *notation.show((found.polynomial, "==", 0)),
        ]
    else:
        blocks.append(say("The formula for {} is too long to print. The Python interface has it.", name))
    if found.value is not None:
        member = [math(x, "==", found.point[x]) for x in found.disease_free.free if found.point]
        where = text(", and at the member of the family with {},", listed(member)) if member else ()
        blocks.append(say("At the given values{} {}.", where, math(name, "≈", found.value)))
    return blocks + ([say("{}", notation.prose(sentence(found.note)))] if found.note else [])


def _in_entries(context: Context, found: Reproduction) -> list[Block]:
    """A long formula for the larger root of a quadratic reads better in the entries of the matrix."""
    is_pair = [len(block.states) for block in found.blocks] == [2]
    if not is_pair or found.formula is None or is_short(context.notation.tidy(found.formula), 2):
        return []
    letter, infected = context.notation.spare_matrix, found.next_generation.infected
    places = [infected.index(x) for x in found.blocks[0].states]
    (p, q), (r, s) = ([entry_name(letter, i, j, len(infected)) for j in places] for i in places)
    root = sp.Mul(sp.S.Half, p + s + sp.sqrt((p - s) ** 2 + 4 * q * r), evaluate=False)
    words = "Only {} matter to the eigenvalues. With {} for the entries of the next-generation matrix,"
    opening = say(words, listed(found.blocks[0].states), sp.Symbol(f"{letter}_ij"))
    return [opening, *context.notation.equations([(found.variable, root)], regroup=False)]


def _conditions(context: Context, found: Reproduction) -> list[Block]:
    checks = context.findings.conditions
    if isinstance(checks, Missing):
        return [Spoiler((context.left_out("the conditions of the method", checks),))]
    below, above = math(found.variable, "<", 1), math(found.variable, ">", 1)
    if all(check.outcome == "holds" for check in checks):
        words = "The method's conditions hold, so the disease-free state is stable if {} and unstable if {}."
        return [Spoiler((say(words, below, above),))]
    words = "The disease-free state is stable if {} and unstable if {}, given the method's conditions. "
    words += "These are the ones that were not shown to hold in general:"
    rows = [(c.name, context.notation.prose(c.text), c.outcome) for c in checks if c.outcome != "holds"]
    return [Spoiler((say(words, below, above), table(("", "condition", "outcome"), rows)))]


def _sensitivity(context: Context, found: Reproduction) -> list[Block]:
    indices, notation, name = context.findings.sensitivity, context.notation, found.variable
    if isinstance(indices, Missing) or not indices:
        return []
    formulas = {p: notation.tidy(f) for p, (f, _) in indices.items() if f is not None}
    readable = {p: f for p, f in formulas.items() if is_short(f, 0.9)}
    columns: dict[str, dict[sp.Symbol, object]] = {
        "index": {p: readable.get(p, "(long)") for p in formulas}
        if 2 * len(readable) > len(formulas)
        else {},
        "at the given values": {
            p: round(value, 4) + 0.0 for p, (_, value) in indices.items() if value is not None
        },
    }
    columns = {title: column for title, column in columns.items() if column}
    rows = [(p, *(column.get(p, "") for column in columns.values())) for p in indices]
    p = notation.symbol("p", "q", "u")
    meaning = math(Power(formula(name), formula(-1)), "thin*", p, "thin*", sp.Derivative(name, p))
    words = (
        "The sensitivity index of a parameter {} is {}: the percentage by which {} changes "
        "when {} rises by one per cent."
    )
    exercise = Exercise(text("Find the index of each parameter."), (table(("parameter", *columns), rows),))
    return [section("Sensitivity", [explain(words, p, meaning, name, p), exercise])] if columns else []


def _direction(context: Context, reproduction: Reproduction) -> list[Block]:
    found, notation = context.findings.direction, context.notation
    if any(p.fields and "disease_free" in p.fields.texts("branches") for p in context.proved("crossing")):
        return []
    one = math(reproduction.variable, "==", 1)
    title = text("The bifurcation at {}", one)
    if isinstance(found, Missing):
        return (
            [Spoiler((section(title, [context.left_out("its direction", found)]),))]
            if found.out_of_budget
            else []
        )
    a, b = notation.symbol("a", "A", "c"), notation.symbol("b", "B", "d")
    u, distance = notation.symbol("u", "x", "xi"), notation.symbol("mu", "epsilon", "phi")
    reduced = math(rate(u), "==", InOrder(a * u**2 / 2, b * distance * u))
    opening = explain(
        "At {} the disease-free state has a zero eigenvalue. Let {} be the amount of infection, along its "
        "eigenvector, and {} the excess of {} over its critical value. Nearby, to second order, {} "
        "(Castillo-Chavez and Song 2004). If {} the bifurcation is backward: there is an equilibrium "
        "with infection below the threshold. If {} it is forward.",
        *(one, u, distance, found.parameter, reduced, math(a, ">", 0), math(a, "<", 0)),
    )
    words = "The critical value, at which {}, is"
    if found.valid_when is not sp.true:
        words = "Where {} can be reached, the critical value is"
    answer: list[Block] = [say(words, one)]
    answer += notation.equations([(found.parameter, found.critical)])
    if found.valid_when is not sp.true:
        if is_short(notation.tidy(found.valid_when), _MATRIX_LINES):
            answer += [say("This, and what follows, needs"), *notation.show(*clauses(found.valid_when))]
        else:
            answer.append(say("This, and what follows, needs a condition that is too long to print."))
    answer.append(Steps("Coefficients", (say("There,"), *notation.equations([(a, found.a), (b, found.b)]))))
    if found.always:
        answer.append(
            say(
                "The bifurcation is {}always {}.",
                "" if found.valid_when is sp.true else "then ",
                found.always,
            )
        )
    elif found.backward_when not in (sp.true, sp.false):
        answer += [say("The bifurcation is backward when"), *notation.show(*clauses(found.backward_when))]
    if found.at_values and not found.always:
        answer.append(say("At the given values it is {}.", found.at_values))
    answer += [say("{}", notation.prose(found.note))] if found.note else []
    question = text("Is the bifurcation forward or backward?")
    return [section(title, [opening, Exercise(question, tuple(answer))])]
