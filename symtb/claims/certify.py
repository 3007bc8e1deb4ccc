"""Write a theorem as a certificate: the model, the claim, and each line of the proof with its evidence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symtb.budget import STEP_SECONDS, time_limit
from symtb.errors import SymtbError
from symtb.kernel.certificate import seal
from symtb.kernel.predicates import Property
from symtb.kernel.steps import Apply, Case, Cite, Claim, Have, Reason, Root, Step
from symtb.kernel.theorem import Theorem, every_step
from symtb.kernel.verdict import Verdict
from symtb.system.printing import to_text
from symtb.system.read import read_text
from symtb.system.system import Frozen, System
from symtb.system.write import to_toml


def certified(
    verdict: Verdict,
    system: System,
    claim: Mapping[str, Any],
    others: Mapping[str, System] | None = None,
    cited: Mapping[str, Any] | None = None,
) -> Verdict:
    """`claim` holds the keys that state it, and `cited` those of each earlier claim, by its id."""
    theorem = verdict.theorem
    if theorem is None or theorem.solvers:
        return verdict
    try:
        with time_limit(STEP_SECONDS, "writing the certificate"):
            lemmas = [
                {**(cited or {})[t.claim.name], "proof": _steps(t.steps, t.claim)} for t in cited_by(theorem)
            ]
            models = {name: model_text(other) for name, other in (others or {}).items()}
            content = {"model": model_text(system), **claim, "others": models, "cited": lemmas}
            return replace(
                verdict,
                certificate=seal(
                    "statement" if "statement" in claim else "claim",
                    **content,
                    proof=_steps(theorem.steps, theorem.claim),
                ),
            )
    except SymtbError:
        return verdict


@lru_cache(maxsize=16)
def model_text(system: System) -> str:
    """Without what no proof depends on. Raises SymtbError unless it reads back as the same model."""
    bare = replace(system, claims=(), network=None, labels=Frozen(), units=Frozen())
    used = sp.Tuple(*system.rhs, *system.assume, *system.region, *system.definitions.values()).free_symbols
    labels: Frozen[sp.Symbol, str] = Frozen({p: "" for p in system.parameters if p not in used})
    text = to_toml(replace(bare, labels=labels))
    back = read_text(text)
    if (back.equations, {*back.assumptions}, {*back.region}) != (
        system.equations,
        {*system.assumptions},
        {*system.region},
    ):
        raise SymtbError("the model does not read back from its text")
    return text


def stated(claim: Claim) -> list[sp.Basic]:
    """The arguments of the properties that it states. A rule's arguments may refer to these by position."""
    facts = (
        fact
        for part in claim.parts
        for fact in sorted(part.conclusion.atoms(Property), key=lambda f: str(f.args[0]))
    )
    return [argument for fact in facts for argument in fact.args[1:]]


def cited_by(theorem: Theorem) -> list[Theorem]:
    """Each before any that cites it."""
    direct = [step.theorem for step in every_step(theorem.steps) if isinstance(step, Cite)]
    return list({t.claim.name: t for earlier in direct for t in (*cited_by(earlier), earlier)}.values())


def _steps(steps: Sequence[Step], claim: Claim) -> list[dict[str, Any]]:
    return [{"label": step.label, **dict(_fields(step, claim))} for step in steps]


def _fields(step: Step, claim: Claim) -> Iterator[tuple[str, Any]]:
    yield "line", f"cite {step.theorem.claim.name}" if isinstance(step, Cite) else step.text
    if isinstance(step, Have | Root):
        yield "reason", _reason(step.reason)
    elif isinstance(step, Case):
        yield "steps", _steps(step.steps, claim)
    elif isinstance(step, Apply):
        yield "rule", step.rule
        yield "arguments", [_argument(argument, stated(claim)) for argument in step.arguments]
        yield "reasons", list(map(_reason, step.reasons))


def _reason(reason: Reason) -> dict[str, Any]:
    spare = {"spare": list(reason.spare)} if reason.spare else {}
    return {
        "move": reason.move,
        "uses": list(reason.uses),
        "evidence": _without_remarks(list(reason.evidence)),
        **spare,
    }


def _without_remarks(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: _without_remarks(value) for key, value in data.items() if key != "remark"}
    return list(map(_without_remarks, data)) if isinstance(data, list) else data


def _argument(value: sp.Basic, known: list[sp.Basic]) -> Any:
    if value.args and value in known:
        return {"stated": known.index(value)}
    if isinstance(value, sp.Tuple):
        return [_argument(part, known) for part in value]
    if not isinstance(value, sp.Expr):
        return {"condition": to_text(value)}
    return {"infinity": 1 if value > 0 else -1} if value in (sp.oo, -sp.oo) else to_text(value)
