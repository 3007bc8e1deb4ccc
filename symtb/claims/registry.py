"""The table of kinds: for each, its keys, its formal statement, and how it is posed."""

import re
from collections.abc import Callable

from symtb.claims import posing, statements
from symtb.claims.fields import Fields, Kind
from symtb.claims.measured.decide import KINDS as MEASURED_KINDS
from symtb.claims.parts import Part
from symtb.claims.setting import Setting
from symtb.methods import counting
from symtb.system.spelling import typed

_COMMON = ("domain", "let", "example", "cases")
_LOCATED = ("branch", "between", "forall", "other", "other_values", "other_branch")


def _exact(
    pose: Callable[[Setting], list[Part]],
    says: Callable[[Fields], str],
    required: str,
    optional: tuple[str, ...] = (),
) -> Kind:
    def describe(fields: Fields) -> str:
        text = says(fields)
        return _place(fields, "some" if pose is statements.exists else "all") + text + _let(fields, text)

    common = tuple(key for key in _COMMON if key != "cases" or pose is not statements.exists)
    return Kind(describe, tuple(required.split()), (*optional, *common), pose=pose)


def _let(fields: Fields, text: str) -> str:
    """The claim's own names that the text or the domain uses; the others serve only its hints."""
    let, used = fields.table("let"), set[str]()
    texts = [text, fields.text("domain")]
    for source in texts:
        words = re.findall(r"\w+", typed(source))
        new = {name for name in let if name.partition("(")[0] in words} - used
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
    return f"every solution in {_region(fields)} is bounded while it exists, with {limit} if it never ends"


def _tends(fields: Fields) -> str:
    start = f" that starts with {fields.text('start')}" if "start" in fields else ""
    return f"every feasible solution{start} has {_pairs(fields, 'limits', ' -> ')}"


def _change(fields: Fields) -> str:
    time_scale = f", and time multiplied by {fields.text('time')}," if "time" in fields else ""
    target = fields.text("into") or _pairs(fields, "equations", "' = ")
    return f"with {_pairs(fields, 'variables', ' = ')}{time_scale} the equations become {target}"


KINDS: dict[str, Kind] = {
    "statement": _exact(statements.statement, _says("{statement}"), "statement", (*_LOCATED, "lemmas")),
    "everywhere": _exact(
        statements.everywhere, _says("at every state: {statement}"), "statement", ("forall",)
    ),
    "exists": _exact(statements.exists, _says("it can happen that {condition}"), "condition", _LOCATED),
    "equilibria": _exact(
        statements.equilibria, _says("the equilibria are the states with {condition}"), "condition"
    ),
    "count": _exact(posing.count, _count, "", ("condition", "exactly", "at_least", "between")),
    "roots": _exact(posing.roots, _roots, "polynomial variable", (*counting.SIGNS, "between", "forall")),
    "formula": _exact(statements.formula, _says("{derived} == {printed}"), "derived printed", _LOCATED),
    "conserved": _exact(posing.conserved, _says("{quantity} is constant along solutions"), "quantity"),
    "change": _exact(posing.change, _change, "variables", ("time", "into", "equations")),
    "crossing": _exact(posing.crossing, _crossing, "branches parameter at"),
    "near": _exact(
        posing.near,
        _says("for {parameter} close enough to {at}: {statement}"),
        "statement parameter at",
        ("branch", "meets"),
    ),
    "centre": _exact(posing.centre, _says("all nearby orbits are closed"), "branch integral"),
    "invariant": _exact(
        posing.invariant,
        lambda fields: f"no solution leaves {_region(fields)} while it exists",
        "",
        ("region",),
    ),
    "bounded": _exact(posing.bounded, _bounded, "quantity bound", ("region",)),
    "converges": _exact(
        posing.converges, _says("every feasible solution converges to an equilibrium"), "", ("dulac",)
    ),
    "tends": _exact(posing.tends, _tends, "limits", ("start",)),
    **MEASURED_KINDS,
}
