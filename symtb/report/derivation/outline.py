"""A model's findings as a derivation that a student can follow with a pencil.

Each module writes some sections. The order is that of a thesis chapter: model, region, equilibria without
and with disease, bifurcations, where each branch lies, stability, R0, global behaviour, numbers, summary.
"""

from collections.abc import Callable
from functools import partial
from pathlib import PurePath

from symtb.report.budgeted import Attempts, Missing
from symtb.report.derivation import branches, model, numbers, reproduction, stability, survey, thresholds
from symtb.report.derivation.context import SLIPS, Context
from symtb.report.document import Block, Document, Section, section
from symtb.report.findings import Findings

_SECTION_SECONDS = 120.0
_LEAST_SECTION_SECONDS = 5.0  # a small budget should not cost the results that it did allow


def derivation(findings: Findings, *, explorer: bool = False, only_first: bool = False) -> Document:
    context, system = Context(findings), findings.system
    is_split = bool(findings.branches and system.infected)
    first, second = (
        ("Equilibria without disease", "Equilibria with disease") if is_split else ("Equilibria", "")
    )
    parts: tuple[tuple[str, str, Callable[[Context], list[Block]]], ...] = (
        ("model", "The model", model.statement),
        ("", "The theorems in brief", survey.summary),
        ("region", "The feasible region", model.region),
        ("disease_free", first, branches.without_disease),
        ("endemic", second, branches.with_disease),
        ("bifurcations", "Bifurcations", thresholds.crossings),
        ("location", "Where each branch lies", branches.location),
        ("stability", "Stability of each branch", stability.of_each_branch),
        ("reproduction", "The basic reproduction number", reproduction.number),
        ("global", "Global behaviour", lambda _: []),
        ("", "The theorems and their proofs", survey.proofs),
        ("numbers", "At the given values", numbers.at_values),
        ("summary", "Further results", lambda _: []),
        ("", "Summary", numbers.summary),
        (SLIPS, "Slips in the source", lambda _: []),
    )
    attempt = Attempts(_SECTION_SECONDS, findings.budget and max(findings.budget, _LEAST_SECTION_SECONDS))
    sections: list[Section] = []
    for topic, title, write in parts[:1] if only_first else parts:
        written = attempt("setting out the formulas", partial(_section, context, topic, write))
        blocks = [context.left_out("this section", written)] if isinstance(written, Missing) else written
        if title:
            sections.append(section(title, blocks))
        else:
            sections[-1] = section(sections[-1].title, [*sections[-1].blocks, *blocks])
    return Document(
        system.name or PurePath(system.origin).stem or "An ODE model",
        "A derivation",
        tuple(sections),
        _explorer(findings, attempt) if explorer else "",
    )


def _section(context: Context, topic: str, write: Callable[[Context], list[Block]]) -> list[Block]:
    """In the order of reading, since each symbol is defined where it is first used."""
    blocks, theorems = write(context), context.theorems(topic)
    theorems += model.bounds(context) if topic == "region" else []
    if any(isinstance(block, Section) and block.blocks for block in blocks):
        theorems = [section("Theorems" if context.findings.outcomes else "What holds in general", theorems)]
    return [*blocks, *theorems, *(context.figures(topic) if topic else ())]


def _explorer(findings: Findings, attempt: Attempts) -> str:
    from symtb.report.explorer.markup import unavailable
    from symtb.report.explorer.page import explorer

    found = None if isinstance(findings.thresholds, Missing) else findings.thresholds
    page = attempt("preparing the explorer", lambda: explorer(findings.system, found))
    return unavailable(f"{page.reason}.") if isinstance(page, Missing) else page
