"""What a claim states, part by part, as syntax trees. The parts are those that the kernel was given."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from symtb.claims.claim import kind_of
from symtb.claims.registry import KINDS
from symtb.language import trees
from symtb.report.lines import is_call, parsed
from symtb.system.spelling import typed
from symtb.system.system import System

if TYPE_CHECKING:
    from symtb.claims.claim import Claim
    from symtb.claims.fields import Fields

_HEAD = re.compile(r"\s*([^\s(=]+)\s*(?:\(\s*([^\s)]+)\s*\))?")


@dataclass(frozen=True)
class Named:
    """A `let`: a name, its variable if it is a function, and its formula."""

    name: str
    variable: str
    body: Any

    @property
    def head(self) -> str:
        return f"{self.name}({self.variable})" if self.variable else self.name

    @property
    def is_alias(self) -> bool:
        """Whether it only renames something that already has a symbol."""
        return not self.variable and is_call(self.body, "coefficient", "jacobian")

    @staticmethod
    def of(head: str, body: str) -> Named:
        match = _HEAD.match(typed(head))
        assert match is not None
        return Named(match[1], match[2] or "", parsed(body))


@dataclass(frozen=True)
class Stated:
    kind: str = ""
    domain: tuple[Any, ...] = ()  # its clauses, beyond those of the whole claim
    hypothesis: tuple[Any, ...] = ()
    conclusion: Any = None  # None if it is a property, which a rule concludes
    branch: str = ""
    names: tuple[Named, ...] = ()
    fields: Fields | None = field(default=None, compare=False)

    def text(self, key: str) -> str:
        return self.fields.text(key) if self.fields else ""


def statement(source: str) -> Stated:
    hypothesis, conclusion = trees.sides(parsed(source))
    return Stated("statement", (), tuple(trees.clauses(hypothesis)), conclusion)


def parts(claim: Claim, system: System) -> tuple[Stated, ...]:
    return tuple(part for check in claim.checks for part in _of_check(check, claim, system))


def _of_check(check: Fields, claim: Claim, system: System) -> Iterator[Stated]:
    kind = kind_of(check)
    if KINDS[kind].pose is None:
        return
    shared = trees.clauses(parsed(claim.domain)) if claim.domain else []
    domain = trees.clauses(parsed(check.text("domain"))) if "domain" in check else []
    names = tuple(Named.of(head, body) for head, body in check.table("let").items())
    sources: list[str | None] = [None]
    if kind in ("statement", "everywhere"):
        sources = [*check.texts("statement")]
    elif kind == "formula":
        sources = [f"({check.text('derived')}) == ({check.text('printed')})"]
    elif kind == "equilibria":
        at_rest = " and ".join(f"rate({x}) == 0" for x in system.states)
        sources = [f"{check.text('condition')} => {at_rest}", check.text("condition")]
    for source in sources:
        said = statement(source) if source else Stated()
        own = tuple(clause for clause in domain if clause not in shared)
        yield Stated(kind, own, said.hypothesis, said.conclusion, check.text("branch"), names, check)
