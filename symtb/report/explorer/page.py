"""The explorer at the top of a web page: sliders that redraw a model's phase portrait, orbits and equilibria.

`model.py` generates the arithmetic, `setting.py` the starting values and `markup.py` the controls.
Each script uses only those before it in `_SCRIPTS`.
"""

import json
from collections.abc import Mapping
from importlib.resources import files

from symtb.analysis.thresholds import Threshold
from symtb.errors import OutOfScope
from symtb.report.explorer.markup import markup, unavailable
from symtb.report.explorer.model import generate
from symtb.report.explorer.setting import describe
from symtb.system.system import System

_SCRIPTS = ("special.js", "linear.js", "dynamics.js", "chart.js", "panels.js", "controls.js")


def explorer(system: System, thresholds: Mapping[str, Threshold] | None = None) -> str:
    """An HTML fragment with its own script and style.

    A link <a href="#explorer" data-values='{"alpha": 0.5}'> anywhere on the page sets the sliders.
    """
    shown = [t for t in (thresholds or {}).values() if _is_explicit(system, t)]
    try:
        model, facts = generate(system, shown)
        data = describe(system, shown) | facts
    except OutOfScope as error:
        return unavailable(str(error))
    # With no "<" in it, the data can neither end the script nor open a comment.
    text = json.dumps(data, allow_nan=False).replace("<", "\\u003c")
    script = "\n".join([f"const data = {text};", f"const model = {model};", *map(_source, _SCRIPTS)])
    return (
        f"<style>\n{_source('explorer.css')}</style>\n{markup(data)}\n"
        f'<script>\n(() => {{\n"use strict";\n{script}}})();\n</script>'
    )


def _is_explicit(system: System, threshold: Threshold) -> bool:
    return threshold.value.free_symbols <= set(system.parameters)


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
