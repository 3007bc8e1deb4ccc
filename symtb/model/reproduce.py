"""Derive every built-in model, decide its claims, draw the figures, and write it all out."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from symtb import catalog
from symtb.analysis.thresholds import Threshold, thresholds
from symtb.claims.claim import read_claims
from symtb.claims.verify import Outcome, verify
from symtb.errors import InputError, OutOfBudget
from symtb.files import write_whole
from symtb.model.gather import gather
from symtb.model.plates import picture, plates
from symtb.report import overview
from symtb.report.overview import Entry
from symtb.report.writers.formats import render
from symtb.system.read import read_file
from symtb.workers import call_each

_FOLDERS = ("derivations", "reports", "reports/figures")
_STEP_SECONDS = 120.0  # far above any step's need, so that a slow machine writes the same text
_TASK_SECONDS = 1800.0

Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Reproduced:
    outcomes: tuple[Outcome, ...]
    files: tuple[Path, ...]


def named_thresholds() -> Iterator[tuple[str, Threshold]]:
    """Each built-in model's name, with each threshold that its file names."""
    for path in chain(*catalog.sources().values()):
        system = read_file(path)
        yield from ((path.stem, thresholds(system)[name]) for name in system.threshold_names)


def reproduce(folder: str | os.PathLike[str] = ".", progress: Progress | None = None) -> Reproduced:
    """Write derivations/ and reports/ under `folder`. `progress(what, done, total)` follows each step.

    A publication's derivations are written as soon as they are all ready, and the reports last.
    """
    report = progress or (lambda what, done, total: None)
    _make_folders(Path(folder))
    entries: list[Entry] = []
    written: list[Path] = []

    def write(contents: Mapping[str, str | bytes]) -> None:
        for name, content in contents.items():
            write_whole(Path(folder, name), content)
            written.append(Path(folder, name))

    for source, paths in sorted(catalog.sources().items(), key=lambda pair: -len(pair[1])):
        decided = _decide(source, paths, report)
        derived = _each(_derive, [(e,) for e in decided], [f"derived {e.stem}" for e in decided], report)
        write({name: page for pages in derived for name, page in pages.items()})
        entries += decided
    drawn = plates("figures/")
    pictures = _each(picture, [(p.name,) for p in drawn], [f"drew {p.address}" for p in drawn], report)
    figures = {f"reports/{plate.address}": image for plate, image in zip(drawn, pictures, strict=True)}
    write({**figures, **overview.pages(entries, drawn)})
    return Reproduced(tuple(outcome for entry in entries for outcome in entry.outcomes), tuple(written))


def _make_folders(root: Path) -> None:
    for name in _FOLDERS:
        try:
            (root / name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"this folder cannot be made: {error.strerror}.", str(root / name)) from None
        if not os.access(root / name, os.W_OK):
            raise InputError("this folder cannot be written to.", str(root / name))


def _decide(source: str, paths: Sequence[Path], report: Progress) -> list[Entry]:
    systems = {path.stem: read_file(path) for path in paths}
    outcomes = iter(
        verify(
            systems.values(),
            resolve=catalog.find,
            progress=lambda o, done, total: report(f"{o.verdict.verdict} {o.claim.id}", done, total),
        )
    )
    return [
        Entry(source, stem, system, tuple(next(outcomes) for _ in read_claims(system)))
        for stem, system in systems.items()
    ]


def _each(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], labels: Sequence[str], report: Progress
) -> list[Any]:
    """The results in the order of the tasks, from every core."""
    results = {}
    for position, result in call_each(function, tasks, seconds=_TASK_SECONDS):
        if isinstance(result, OutOfBudget):
            raise result
        results[position] = result
        report(labels[position], len(results), len(tasks))
    return [results[position] for position in range(len(tasks))]


def _derive(entry: Entry) -> dict[str, str | bytes]:
    findings = gather(entry.system, budget=_STEP_SECONDS, outcomes=entry.outcomes)
    document = replace(findings, plates=plates("../reports/figures/", entry.stem)).document(explorer=True)
    return {f"derivations/{entry.stem}{suffix}": render(document, suffix) for suffix in (".tex", ".html")}
