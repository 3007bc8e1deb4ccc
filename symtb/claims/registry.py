"""The table of kinds: for each, its keys, its formal statement, and the argument that decides it."""

import re
from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from symtb.claims.argument import Argument, Stop, combined
from symtb.claims.fields import Fields, Kind, Task
from symtb.claims.measured.decide import KINDS as MEASURED_KINDS
from symtb.claims.setting import Setting, read_setting
from symtb.kernel.formula import permitting
from symtb.kernel.verdict import ProofStep, Verdict
from symtb.methods import counting, direct, flows, identities, local, near
from symtb.prover.decide import VACUOUS, Clock

Decide = Callable[[Argument], Verdict]

_COMMON = ("domain", "let", "example", "cases")
_LOCATED = ("branch", "between", "forall", "other", "other_values", "other_branch")


def _exact(
    decide: Decide, says: Callable[[Fields], str], required: str, optional: tuple[str, ...] = ()
) -> Kind:
    def describe(fields: Fields) -> str:
        text = says(fields)
        return _place(fields, "some" if decide is direct.decide_exists else "all") + text + _let(fields, text)

    common = tuple(key for key in _COMMON if key != "cases" or decide is not direct.decide_exists)
    return Kind(lambda task: _run(task, decide), describe, tuple(required.split()), (*optional, *common))


def _run(task: Task, decide: Decide) -> Verdict:
    """Apply the hints that every kind takes: first the `example`, then each of the `cases`."""
    clock, fields, setting = Clock(task.budget), task.fields, read_setting(task)

    def on(part: Setting) -> Verdict:
        try:
            return decide(Argument(part, clock))
        except Stop as stop:
            return stop.verdict

    cases = {text: setting.on_parameters("cases", text) for text in fields.texts("cases")}
    whole = Argument(setting, clock)
    whole.defined([*setting.divisors, *(d for case in cases.values() for d in case.denominators)])
    try:
        whole.sample()
    except Stop as stop:
        return stop.verdict
    if "example" in fields:
        values = {
            setting.scope.symbol(name, setting.system.parameters, "a parameter"): setting.constant(
                "example", text
            )
            for name, text in fields.table("example").items()
        }
        found = on(setting.within(sp.And(*(sp.Eq(p, value.expr) for p, value in values.items()))))
        if found.verdict in (("proved",) if decide is direct.decide_exists else ("refuted", "differs")):
            return found
    return _by_cases(setting, {text: case.expr for text, case in cases.items()}, on) if cases else on(setting)


def _by_cases(setting: Setting, cases: dict[str, sp.Basic], on: Callable[[Setting], Verdict]) -> Verdict:
    """Each listed case in turn, then whatever is left, so the cases always cover the domain."""
    verdicts, left = [], sp.true
    for text, case in (*cases.items(), ("", sp.true)):
        verdict = on(setting.within(left & case))
        left &= permitting(sp.Not(case))
        if verdict.verdict in ("refuted", "differs"):
            return verdict
        title = ProofStep(f"Case {text}." if text else "The remaining case.")
        verdicts.append(replace(verdict, proof=(title, *verdict.proof)))
    return combined([v for v in verdicts if v.reason != VACUOUS] or verdicts)


def _let(fields: Fields, text: str) -> str:
    """The claim's own names that the text or the domain uses; the others serve only its hints."""
    let, used = fields.table("let"), set[str]()
    texts = [text, fields.text("domain")]
    for source in texts:
        new = set(re.findall(r"\w+", source)) & set(let) - used
        used |= new
        texts += [let[name] for name in new]
    meanings = " and ".join(f"{name} = {meaning}" for name, meaning in let.items() if name in used)
    return f", where {meanings}" if used else ""


def _place(fields: Fields, quantifier: str) -> str:
    parts = [f"for {quantifier} {', '.join(fields.texts('forall'))}"] if "forall" in fields else []
    parts += [f"on {fields.text('branch')}"] if "branch" in fields else []
    if "other" in fields:
        values = "".join(f", {name} = {text}" for name, text in fields.table("other_values").items())
        branch = f" on {fields.text('other_branch')}" if "other_branch" in fields else ""
        parts.append(f"with other = {fields.text('other')}{branch}{values}")
    return f"{', '.join(parts)}: " if parts else ""


def _says(template: str) -> Callable[[Fields], str]:
    """A template in which each {key} stands for that key's text."""

    class Texts(dict[str, str]):
        def __init__(self, fields: Fields) -> None:
            self.fields = fields

        def __missing__(self, key: str) -> str:
            return "; ".join(self.fields.texts(key))

    return lambda fields: template.format_map(Texts(fields))


def _pairs(fields: Fields, key: str, joint: str) -> str:
    return ", ".join(f"{name}{joint}{text}" for name, text in fields.table(key).items())


def _region(fields: Fields) -> str:
    return " and ".join(fields.texts("region")) or "the region"


def _roots(fields: Fields) -> str:
    counts = ", ".join(f"{fields.text(word)} {word}" for word in counting.SIGNS if word in fields)
    return f"the real roots in {fields.text('variable')} of {fields.text('polynomial')} are {counts}"


def _count(fields: Fields) -> str:
    number = " ".join(
        f"{k.replace('_', ' ')} {fields.text(k)}" for k in ("exactly", "at_least") if k in fields
    )
    which = f" with {fields.text('condition')}" if "condition" in fields else ""
    return f"the number of equilibria{which} is {number}"


def _crossing(fields: Fields) -> str:
    where = f"{fields.text('parameter')} = {fields.text('at')}"
    return f"{' and '.join(fields.texts('branches'))} have a transcritical crossing at {where}"


def _bounded(fields: Fields) -> str:
    limit = f"limsup {fields.text('quantity')} <= {fields.text('bound')}"
    return f"every solution in {_region(fields)} is bounded, with {limit}"


def _tends(fields: Fields) -> str:
    start = f" that starts with {fields.text('start')}" if "start" in fields else ""
    return f"every feasible solution{start} has {_pairs(fields, 'limits', ' -> ')}"


def _change(fields: Fields) -> str:
    time_scale = f", and time multiplied by {fields.text('time')}," if "time" in fields else ""
    target = fields.text("into") or _pairs(fields, "equations", "' = ")
    return f"with {_pairs(fields, 'variables', ' = ')}{time_scale} the equations become {target}"


KINDS: dict[str, Kind] = {
    "statement": _exact(direct.decide_statement, _says("{statement}"), "statement", (*_LOCATED, "lemmas")),
    "everywhere": _exact(
        direct.decide_everywhere, _says("at every state: {statement}"), "statement", ("forall",)
    ),
    "exists": _exact(direct.decide_exists, _says("it can happen that {condition}"), "condition", _LOCATED),
    "equilibria": _exact(
        direct.decide_equilibria, _says("the equilibria are the states with {condition}"), "condition"
    ),
    "count": _exact(counting.decide_count, _count, "", ("condition", "exactly", "at_least", "between")),
    "roots": _exact(
        counting.decide_roots, _roots, "polynomial variable", (*counting.SIGNS, "between", "forall")
    ),
    "formula": _exact(
        identities.decide_formula, _says("{derived} == {printed}"), "derived printed", _LOCATED
    ),
    "conserved": _exact(
        identities.decide_conserved, _says("{quantity} is constant along solutions"), "quantity"
    ),
    "change": _exact(identities.decide_change, _change, "variables", ("time", "into", "equations")),
    "crossing": _exact(local.decide_crossing, _crossing, "branches parameter at"),
    "near": _exact(
        near.decide_near,
        _says("for {parameter} close enough to {at}: {statement}"),
        "statement parameter at",
        ("branch", "meets"),
    ),
    "centre": _exact(local.decide_centre, _says("all nearby orbits are closed"), "branch integral"),
    "invariant": _exact(
        flows.decide_invariant, lambda fields: f"{_region(fields)} is forward invariant", "", ("region",)
    ),
    "bounded": _exact(flows.decide_bounded, _bounded, "quantity bound", ("region",)),
    "converges": _exact(
        flows.decide_converges, _says("every feasible solution converges to an equilibrium"), "", ("dulac",)
    ),
    "tends": _exact(flows.decide_tends, _tends, "limits", ("start",)),
    **MEASURED_KINDS,
}
