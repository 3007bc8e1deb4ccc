"""The catalog's figures, as a document takes them."""

from functools import partial
from pathlib import Path

from symtb import catalog
from symtb.report.findings import Plate
from symtb.system.system import System


def plates(folder: str, model: str = "", *, drawn: bool = False) -> tuple[Plate, ...]:
    """Each at its address in `folder`, with its topic in the model's chapter. `drawn` ones need no file."""
    from symtb.catalog.figures import recipes

    return tuple(
        Plate(
            r.name,
            r.source,
            f"{folder}{r.name}.png",
            r.title,
            r.caption,
            r.shown_in.get(model, ""),
            partial(picture, r.name) if drawn else None,
        )
        for r in recipes()
    )


def own_plates(system: System) -> tuple[Plate, ...]:
    """Those for a document that stands alone. Only a built-in model has any, and only at its own values."""
    stem = Path(system.origin).stem
    is_built_in = stem in catalog.model_files() and catalog.find(stem) == system
    return plates("", stem, drawn=True) if is_built_in else ()


def picture(name: str) -> bytes:
    from symtb.catalog.figures import recipes
    from symtb.report import figures

    return figures.render(next(r for r in recipes() if r.name == name).draw(), ".png")
