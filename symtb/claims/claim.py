"""The claims that a model file carries, read and checked for form."""

from collections.abc import Mapping
from dataclasses import dataclass

from symtb.claims.fields import Fields
from symtb.claims.registry import KINDS
from symtb.errors import InputError, suggestion
from symtb.system.system import System, Table

TOPICS = (
    "model",
    "region",
    "disease_free",
    "endemic",
    "bifurcations",
    "location",
    "stability",
    "reproduction",
    "global",
    "numbers",
    "summary",
)
VERDICTS = ("proved", "refuted", "reproduced", "differs", "unknown")
_WORDS = ("source", "wording", "note", "correction", "established")
_HEADER = ("id", "topic", "expected", "see", "parts", "proof", *_WORDS)
_SHARED_ONLY = ("domain", "let", "example", "cases", "between", "lemmas")  # these assert nothing


@dataclass(frozen=True)
class Claim:
    """One assertion about a model. It holds if each of its checks does."""

    id: str
    source: str  # where the publication says it
    wording: str  # what it says, in words
    statement: str  # what is decided, as formal text; one line for each check
    domain: str  # conditions on the parameters beyond the model's own; may be empty
    expected: str | None  # None: it is expected to hold
    topic: str
    note: str
    correction: str  # for errata: what is true instead
    established: str  # for errata: what the publication did show
    see: tuple[str, ...]  # ids of related claims, such as the corrected one
    checks: tuple[Fields, ...]
    proof: str | None = None  # a written proof of its exact checks


def read_claims(system: System) -> tuple[Claim, ...]:
    """The system's claims in the order of its file. Their formulas are read when they are decided."""
    claims: dict[str, Claim] = {}
    for table in system.claims:
        claim = _read_claim(table)
        if claim.id in claims:
            raise InputError(f'two claims have the id "{claim.id}".', table.place)
        claims[claim.id] = claim
    return tuple(claims.values())


def kind_of(check: Fields) -> str:
    return check.choice("kind", tuple(KINDS), "statement")


def _read_claim(table: Table) -> Claim:
    name = Fields(table.place, table.entries).text("id").strip()
    if not name:
        raise InputError('this claim has no id. Add one, as in id = "theorem-1".', table.place)
    header = Fields(f"{table.place}: claim {name}", table.entries)
    checks = _read_checks(header)
    domain = header.text("domain")
    return Claim(
        id=name,
        statement="\n".join(describe_check(check, domain) for check in checks),
        domain=domain,
        expected=header.choice("expected", VERDICTS, "") if "expected" in header else None,
        topic=header.choice("topic", TOPICS, "summary"),
        see=header.texts("see"),
        checks=checks,
        proof=header.text("proof") if "proof" in header else None,
        **{key: " ".join(header.text(key).split()) for key in _WORDS},
    )


def _read_checks(header: Fields) -> tuple[Fields, ...]:
    """A claim is one check, or several `parts` that inherit its keys."""
    shared = {key: value for key, value in header.entries.items() if key not in _HEADER}
    parts = header.entries.get("parts", [{}])
    if not (isinstance(parts, list | tuple) and parts and all(isinstance(p, Mapping) for p in parts)):
        raise header.error("parts", "must be tables, each under a line [[claims.parts]].")
    checks = []
    if any(key not in _SHARED_ONLY and all(key in part for part in parts) for key in shared):
        checks.append(with_known_keys(Fields(header.place, shared)))  # no part would look at it
    for number, part in enumerate(parts, 1):
        place = f"{header.place}, part {number}" if "parts" in header else header.place
        entries = {**shared, **part}
        if "domain" in shared and "domain" in part:
            entries["domain"] = f"({header.text('domain')}) and ({Fields(place, part).text('domain')})"
        if "let" in shared and "let" in part:
            entries["let"] = {**header.table("let"), **Fields(place, part).table("let")}
        checks.append(with_known_keys(Fields(place, entries)))
    return tuple(checks)


def with_known_keys(check: Fields) -> Fields:
    name = kind_of(check)
    kind = KINDS[name]
    allowed = ("kind", *kind.required, *kind.optional)
    for key in check.entries:
        if key not in allowed:
            owners = [other for other, k in KINDS.items() if key in k.required]
            if owners and "kind" not in check:
                raise InputError(
                    f'the key {key} belongs to another kind. Add kind = "{owners[0]}".', check.place
                )
            advice = suggestion(key, (*allowed, *(k for k in _HEADER if k != key)))
            raise InputError(f'a check of kind "{name}" has no key {key}. {advice}', check.place)
    for key in kind.required:
        if key not in check:
            raise InputError(f'a claim of kind "{name}" needs the key {key}.', check.place)
    return check


def describe_check(check: Fields, shared_domain: str) -> str:
    text = " ".join(KINDS[kind_of(check)].describe(check).split())
    domain = check.text("domain")
    if domain != shared_domain:
        text = f"if {domain.removeprefix(f'({shared_domain}) and ')}: {text}"
    return text
