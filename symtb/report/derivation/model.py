"""The equations, and the region that their solutions stay in."""

import sympy as sp

from symtb.analysis.invariance import Face
from symtb.kernel import meaning
from symtb.methods.bounds import Bound
from symtb.report.budgeted import Missing
from symtb.report.chapter import label
from symtb.report.derivation.context import Context, clauses, each
from symtb.report.document import (
    Block,
    Exercise,
    Spoiler,
    Steps,
    Table,
    Text,
    Theorem,
    explain,
    formula,
    listed,
    math,
    say,
    table,
    text,
)
from symtb.report.marking import instructions
from symtb.report.notation import exact, given, is_short, rate
from symtb.report.proofs import proof
from symtb.system.grammar import expand

_JACOBIAN_LINES = 25


def statement(context: Context) -> list[Block]:
    system, notation = context.system, context.notation
    unit = f" (in {system.units['time']})" if "time" in system.units else ""
    blocks: list[Block] = [
        explain("With a prime for the derivative with respect to time{}, the model is", unit)
    ]
    equations = [(rate(x), _as_written(context, x, f)) for x, f in system.equations.items()]
    blocks += notation.equations(equations, regroup=False)
    if system.definitions:
        meanings = [(name, _as_written(context, name, value)) for name, value in system.definitions.items()]
        blocks += [say("with the abbreviations"), *notation.equations(meanings, regroup=False)]
    if system.dropped:
        words = "The terms in {} are left out. Every result is for the model without them."
        blocks.append(say(words, listed(system.dropped)))
    blocks += _symbols(context)
    if system.infected:
        words = "The infected states are {}." if system.infected[1:] else "The infected state is {}."
        blocks.append(say(words, listed(system.infected)))
    if system.network is not None:
        blocks.append(say("These are the equations of one patch on its own."))
    if system.parameters:
        signs = text("Every parameter is positive")
        if system.real:
            signs = text("Every parameter but {} is positive", listed(system.real))
            signs = signs if system.positive else text("The parameters may have either sign")
        blocks.append(say("{}{}.", signs, text(", and {}", each(system.assume)) if system.assume else ()))
        blocks.append(
            explain("A result holds for all such values, unless it says that it is for the given ones.")
        )
    return blocks + _conserved(context) + _jacobian(context) + _conventions(context)


def _conventions(context: Context) -> list[Block]:
    """What would otherwise be said in every proof."""
    system, outcomes, subscripts = context.system, context.findings.outcomes, context.chapter.subscripts
    sentences: list[Text] = []
    if subscripts:
        names = [
            (sp.Symbol(f"{system.states[0]}_{mark}"), label(name, system))
            for name, mark in subscripts.items()
        ]
        examples = listed(
            text("{} at the {} state" if not n else "{} at the {} one", *pair) for n, pair in enumerate(names)
        )
        sentences.append(text("In a proof, a subscript says where a state is taken: {}.", examples))
    if any(outcome.verdict.theorem for outcome in outcomes):
        words = "The proofs are set from the lines that symtb checked, one by one in exact arithmetic."
        if any(part.kind == "formula" for stated in context.chapter.stated.values() for part in stated):
            words += " A formula without a proof was checked by multiplying it out."
        sentences.append((words,))
    blocks: list[Block] = [Spoiler((explain("{}", listed(sentences, " ")),))] if sentences else []
    asked = (q for q in context.findings.questions if q.statement and q.verdict.verdict != "unknown")
    return blocks + ([instructions(system)] if any(asked) or any(context.chapter.stated.values()) else [])


def _as_written(context: Context, name: sp.Symbol, value: sp.Expr) -> sp.Expr:
    written = context.system.written.get(name)
    return written.expr if written and expand(context.system, written).expr == value else value


def _symbols(context: Context) -> list[Block]:
    system = context.system
    if not system.labels and not set(system.units) - {"time"}:
        return [say("The given values are {}.", given(system.values.items()))] if system.values else []
    named = [name for name in system.definitions if name in system.labels]
    rows = [
        (
            symbol,
            context.notation.prose(system.labels.get(symbol, "")),
            exact(system.values[symbol]) if symbol in system.values else "",
            system.units.get(symbol.name, ""),
        )
        for symbol in (*system.states, *named, *system.parameters)
    ]
    whole = table(("symbol", "meaning", "given value", "unit"), rows)
    used = [i for i in range(len(whole.header)) if any(cells[i] for cells in whole.rows)]
    header, *kept = (tuple(cells[i] for i in used) for cells in (whole.header, *whole.rows))
    return [Table(header, tuple(kept))]


def _conserved(context: Context) -> list[Block]:
    laws = context.findings.laws
    if isinstance(laws, Missing) or not laws:
        return []
    answer = [
        say(
            "Added with these weights the equations cancel, so each of the following is "
            "constant along a solution:"
        ),
        *context.notation.show(*[(law,) for law in laws]),
        explain(
            "Each gives the Jacobian a zero eigenvalue. Stability is judged within a "
            "level, where these are fixed."
        ),
    ]
    return [Exercise(text("Find the linear combinations of the states that are conserved."), tuple(answer))]


def _jacobian(context: Context) -> list[Block]:
    matrix, name = context.findings.jacobian, context.jacobian
    if isinstance(matrix, Missing):
        return [context.left_out("the Jacobian", matrix)]
    opening = say(
        "The Jacobian has a row for each equation and a column for each of {}:", listed(context.system.states)
    )
    opening = opening if matrix.rows > 1 else say("The Jacobian is")
    may_fit = matrix.rows <= 2 * _JACOBIAN_LINES  # or even its zeros are too many, and measuring is slow
    shown = context.notation.shared(name, matrix, _JACOBIAN_LINES) if may_fit else []
    if not shown:
        return [say("The Jacobian is too long to print. The Python interface has it.")]
    blocks = (opening, *shown)
    answer = blocks if len(shown) == 1 else (Steps("Linearisation", blocks),)
    return [Exercise(text("Find the Jacobian {}.", name), answer, (formula(name, "=="),))]


def region(context: Context) -> list[Block]:
    system, found = context.system, context.findings.invariance
    if not system.region:
        return [say("Every state is feasible.")]
    blocks: list[Block] = [say("A state is feasible if {}.", each(system.region))]
    if context.proved("invariant"):
        return blocks
    if isinstance(found, Missing):
        return [*blocks, context.left_out("the invariance of this region", found)]
    blocks.append(
        explain(
            "A solution can leave this region only across a face, where one of the "
            "inequalities is an equality. "
            "So on each face we find the rate at which a solution moves inward, and "
            "ask if it can be negative."
        )
    )
    answer = [block for face in found.faces for block in _face(context, face, bool(found.holds))]
    if found.holds is None:
        answer.append(say("Invariance is not established: {}.", context.notation.prose(found.reason)))
    elif found.holds:
        answer.append(
            say(
                "No face is crossed outward, so the region is forward invariant{}.",
                while_solutions_exist(context),
            )
        )
        context.chapter.shown[meaning.invariant(sp.And(*system.region))] = (
            frozenset(),
            ("the test of its faces",),
        )
    else:
        answer.append(say("So the region is not invariant for all values of the parameters."))
    question = text("Find the inward flow on each face. Is the region forward invariant?")
    return [*blocks, Exercise(question, tuple(answer))]


def while_solutions_exist(context: Context) -> str:
    """The limit on invariance where the region touches a pole, unless solutions are known never to end."""
    found, lasting = context.findings.invariance, getattr(context.findings.bounds, "lasting", False)
    return ", for as long as a solution exists" if getattr(found, "proviso", "") and not lasting else ""


def _face(context: Context, face: Face, is_unique: bool) -> list[Block]:
    if face.flow is sp.nan:
        return [say("On the face {} the equations are undefined.", face.boundary)]
    inward = face.condition.gts - face.condition.lts
    states = {x: rate(x) for x in context.system.states}
    speed = sp.Add(*(inward.diff(x) * prime for x, prime in states.items()))
    ending = {True: "never negative", False: "negative for some values", None: "of undecided sign"}[
        face.holds
    ]
    if face.flow == 0:
        return [
            say(
                "On the face {} we have {}" + (", so a solution there stays there." if is_unique else "."),
                face.boundary,
                math(speed, "==", 0),
            )
        ]
    blocks = [say("On the face {} the inward flow is {}:", face.boundary, ending)]
    shown = context.notation.show((speed, "==", face.flow))
    if face.holds or face.holds_when is sp.false or not is_short(face.holds_when):
        return [*blocks, *shown]
    if face.holds_when.has(*context.system.states) and len(clauses(face.holds_when)) == 1:
        return [*blocks, *shown]
    return [*blocks, *shown, say("It is not negative when {}.", face.holds_when)]


def bounds(context: Context) -> list[Block]:
    found = context.findings.bounds
    if isinstance(found, Missing):
        return [Spoiler((context.left_out("a bound on the total", found),))] if found.out_of_budget else []
    if context.proved("bounded") or (not found.totals and found.region == context.system.region):
        return []
    scope = "At the given values, " if found.at_values else ""
    added = tuple(part for part in found.region if part not in context.system.region)
    facts = [text("the region is forward invariant with {} added", each(added))] if added else []
    limits = [math(b.total, "<=", b.limit) for b in found.totals if b.attracting and b.limit is not None]
    facts += [text("{} in the long run", listed(limits))] if limits else []
    facts += [_bound(bound) for bound in found.totals if not bound.attracting or bound.limit is None]
    facts += [text("every solution that starts in the region is bounded")] if found.bounded else []
    claim = say("{}{}.", scope or "For all values of the parameters, ", listed(facts, ", and "))
    if not found.lasting:
        claim = say("{} This holds for as long as the solution exists.", claim.text)
    name, title = context.chapter.new_theorem()
    shown = proof(context.chapter, found.theorem, name=name) if found.theorem else []
    question = text("Find bounds on the solutions{}.", " at the given values" if found.at_values else "")
    return [Exercise(question, (Theorem(title, (claim, *shown), "proved"),))]


def _bound(bound: Bound) -> Text:
    if bound.limit is None:
        return text("{} is constant" if bound.derivative == 0 else "{} never increases", bound.total)
    return text("once {} it stays so", math(bound.total, "<=", bound.limit))
