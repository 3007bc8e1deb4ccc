"""Figures of any model, in matplotlib.

Each function draws on `ax`, or else on a new pyplot figure, and returns the axes:

    ax = symtb.plot.phase_portrait(symtb.load("sleeman2"))
    ax.figure.savefig("phase.pdf")
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Concatenate, ParamSpec

from matplotlib.axes import Axes

from symtb.errors import InputError
from symtb.model.model import Model
from symtb.report import figures
from symtb.report.figures import culling_curves, network_diagram, patch_course
from symtb.system.dropping import with_terms
from symtb.system.system import System

__all__ = [
    "bifurcation_diagram",
    "contour_map",
    "culling_curves",
    "flow_diagram",
    "network_diagram",
    "patch_course",
    "phase_portrait",
    "sensitivity_indices",
    "stability_map",
    "time_course",
]

_P = ParamSpec("_P")


def _for_models(draw: Callable[Concatenate[System, _P], Axes]) -> Callable[Concatenate[Model, _P], Axes]:
    """The same function, with a model as its first argument."""

    @wraps(draw)
    def drawn(model: Model, /, *args: _P.args, **kwargs: _P.kwargs) -> Axes:
        if not isinstance(model, Model):
            raise InputError("the first argument must be a model, as from symtb.load.", draw.__name__)
        vary = signature.bind_partial(model, *args, **kwargs).arguments.get("vary")
        return draw(with_terms(model.system, vary if isinstance(vary, Mapping) else ()), *args, **kwargs)

    signature = inspect.signature(draw)
    first, *rest = signature.parameters.values()
    shown = signature.replace(parameters=[first.replace(name="model", annotation="Model"), *rest])
    vars(drawn)["__signature__"] = shown
    drawn.__module__ = __name__
    return drawn


bifurcation_diagram = _for_models(figures.bifurcation_diagram)
contour_map = _for_models(figures.contour_map)
flow_diagram = _for_models(figures.flow_diagram)
phase_portrait = _for_models(figures.phase_portrait)
sensitivity_indices = _for_models(figures.sensitivity_indices)
stability_map = _for_models(figures.stability_map)
time_course = _for_models(figures.time_course)
