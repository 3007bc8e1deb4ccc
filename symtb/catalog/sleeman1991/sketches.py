"""The sketches of Sleeman (1991), drawn to scale from the models."""

from functools import partial
from itertools import product

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symtb.algebra.solve import solve
from symtb.analysis.equilibria import equilibria
from symtb.analysis.thresholds import thresholds
from symtb.catalog.recipe import Recipe, built_in
from symtb.numeric.equilibria import equilibria_at
from symtb.numeric.functions import lambdify
from symtb.report.figures import bifurcation_diagram, panels, phase_portrait
from symtb.report.figures.canvas import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    Entries,
    axes,
    legend,
    share_legend,
    stroke,
)
from symtb.report.figures.plane import Plane, draw_arrows, draw_region, zero_curves
from symtb.report.figures.text import axis_label, maths
from symtb.system.edit import with_values
from symtb.system.system import System

Window = tuple[tuple[float, float], tuple[float, float]]

_EXCHANGES = (("sleeman2", "beta", 0.15), ("sleeman3", "beta", 0.15), ("sleeman4", "k", 0.8))
_H, _BETA = sp.symbols("H beta")
_recipe = partial(Recipe, source="sleeman1991")


def _around(system: System, name: str, step: str) -> dict[str, System]:
    """The system with a parameter below, exactly at and above its threshold, by a share `step` of it."""
    found = thresholds(system)[name]
    value = found.value.xreplace(dict(system.values))
    titles = [f"{maths(found.parameter)} {sign} {maths(sp.Symbol(name))}" for sign in "<=>"]
    return {
        title: with_values(system, {found.parameter.name: value * (1 + side * sp.Rational(step))})
        for side, title in enumerate(titles, -1)
    }


def _title(model: str) -> str:
    return f"Model {model[-1]}"


def _exchange() -> Figure:
    figure, grid = panels(1, 3, (11, 4.4))
    for ax, (model, parameter, high) in zip(grid, _EXCHANGES, strict=True):
        vary = {parameter: (0.55 if parameter == "k" else 0, high)}
        bifurcation_diagram(built_in(model), vary, "H", ylim=(-2, 16), ax=ax).set_title(_title(model))
    return share_legend(figure)


def _edges() -> Figure:
    figure, grid = panels(1, 2, (9, 4.6))
    for ax, model in zip(grid, ("sleeman2", "sleeman4"), strict=True):
        system = built_in(model, alpha=0.1)
        plane = Plane(system, system.states[0], system.states[1], (-1, 15), (-1, 15))
        entries = draw_region(axes(ax), plane)
        for condition in system.region:
            for edge in zero_curves(plane, condition.gts - condition.lts):
                xs, ys = edge[(edge[:, 0] > 0.8) & (edge[:, 0] < 14.5)][:: len(edge) // 11].T
                draw_arrows(ax, plane, xs, ys, 0.06, color=BLUE, width=0.006, zorder=3)
        legend(ax, entries)
        ax.set(xlim=plane.xlim, ylim=plane.ylim, title=_title(model))
        ax.set(xlabel=axis_label(system, plane.x), ylabel=axis_label(system, plane.y))
    return share_legend(figure)


def _nullclines(model: str, *rows: tuple[str, str, Window]) -> Figure:
    figure, grid = panels(len(rows), 3, (11, 0.8 + 3.3 * len(rows)))
    places = iter(grid)
    for threshold, step, (xlim, ylim) in rows:
        for title, system in _around(built_in(model), threshold, step).items():
            ax = phase_portrait(system, xlim=xlim, ylim=ylim, starts=[], ax=next(places))
            ax.set_title(title)
            ax.locator_params(nbins=5)
    return share_legend(figure)


def _graph(ax: Axes, xs: np.ndarray, ys: np.ndarray, **style: object) -> Entries:
    """A curve through axes drawn at 0."""
    axes(ax).axhline(0, color=GREY, linewidth=0.6)
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.set_xlim(xs[0], xs[-1])
    (line,) = ax.plot(xs, ys, **style)  # type: ignore[arg-type]
    return {str(line.get_label()): line}


def _intersections() -> Figure:
    """W(H) is the value of beta*H at which H is a root of the endemic branch's polynomial."""
    figure, grid = panels(2, 2, (10, 7.2))
    model = built_in("sleeman3", v=1, beta=0.002)
    below, _, above = _around(model, "alpha_c", "0.8").items()
    branch = equilibria(model)["endemic"]
    (needed,) = solve([branch.polynomial], [_BETA]).solutions
    views = product(((70, 0.25), (4, 0.02)), (below, above))
    for ax, ((width, height), (title, system)) in zip(grid, views, strict=True):
        hs = np.linspace(-width, width, 4001)
        w, line = (lambdify(system, side * _H)(H=hs) for side in (needed.values[_BETA], _BETA))
        w[1:][np.diff(w) > height] = np.nan  # no line across a pole
        entries = _graph(ax, hs, w, color=BLUE, label="$W(H)$")
        entries |= _graph(ax, hs, line, color=VERMILION, linestyle="--", label=r"$\beta H$")
        roots = [p.state[_H] for p in equilibria_at(system).isolated if p.state[system.infected[-1]] != 0]
        (entries["equilibrium"],) = ax.plot(roots, np.interp(roots, hs, line), "o", color=INK)
        legend(ax, entries)
        ax.set(title=title, xlabel=axis_label(system, _H), ylabel="rate (per year)", ylim=(-height, height))
    return share_legend(figure)


def _characteristic() -> Figure:
    figure, grid = panels(1, 3, (11, 4.2))
    rates = np.linspace(-0.3, 0.15, 400)
    for ax, (model, threshold) in zip(
        grid, (("sleeman2", "beta_t"), ("sleeman3", "beta_c"), ("sleeman4", "k_c")), strict=True
    ):
        found = equilibria(built_in(model))["disease_free"].linearisation
        for i, (title, system) in enumerate(_around(built_in(model), threshold, "0.1").items()):
            heights = lambdify(system, found.characteristic_polynomial)(**{found.variable.name: rates})
            legend(ax, _graph(ax, rates, heights, label=title, **stroke(i)))
        ax.set(title=_title(model), xlabel=r"$\lambda$ (per year)", ylabel=r"$\det(\lambda I - J)$")
    return figure


_NEAR_CAPACITY: Window = ((-3, 16), (-2.5, 2.5))
_NEAR_ZERO: Window = ((-0.06, 0.08), (-0.12, 0.12))

RECIPES = (
    _recipe(
        "sleeman-region",
        title="The feasible region and the flow on its edges",
        caption="The direction of the flow at alpha = 0.1. On D = 0 it runs along the edge, and on D = H "
        "it points inward, so no solution leaves the region.",
        draw=_edges,
    ),
    _recipe(
        "sleeman-exchange",
        title="The exchange of stability",
        caption="At alpha = 0.5. The endemic branch enters the feasible region through the disease-free "
        "state at H = 10, and takes over its stability. In Model 4 it soon leaves again through H = 0.",
        draw=_exchange,
    ),
    _recipe(
        "sleeman-nullclines-1",
        title="Where the equilibria of Model 1 lie",
        caption="The nullclines at alpha = 0.5, for beta below, at and above its threshold. Cubic crowding "
        "bends both curves, but their crossing still climbs through the disease-free state into the region.",
        draw=partial(_nullclines, "sleeman1", ("beta_t", "0.04", ((-1, 13), (-1.5, 2.5)))),
        shown_in={"sleeman1": "bifurcations"},
    ),
    _recipe(
        "sleeman-nullclines-2",
        title="Where the equilibria of Model 2 lie",
        caption="The parabola is (2.1) and the slanted dashed line is (2.2'). Top: as beta passes beta_t, "
        "their crossing climbs through the disease-free state into the region. Bottom, close to the origin: "
        "as alpha passes alpha_t, the wandering state goes through zero without ever being feasible.",
        draw=partial(
            _nullclines, "sleeman2", ("beta_t", "0.2", _NEAR_CAPACITY), ("alpha_t", "0.6", _NEAR_ZERO)
        ),
        shown_in={"sleeman2": "location"},
    ),
    _recipe(
        "sleeman-nullclines-3",
        title="Where the equilibria of Model 3 lie",
        caption="The curves (3.3) and (3.8) at v = 3, as beta passes beta_c (top) and alpha passes alpha_c "
        "(bottom). The shading is the shadow "
        "of the feasible region on the plane of H and Y.",
        draw=partial(
            _nullclines, "sleeman3", ("beta_c", "0.2", _NEAR_CAPACITY), ("alpha_c", "0.6", _NEAR_ZERO)
        ),
        shown_in={"sleeman3": "location"},
    ),
    _recipe(
        "sleeman-nullclines-4",
        title="Where the equilibria of Model 4 lie",
        caption="Both nullclines are parabolas through the origin, where the model is undefined. Their other "
        "crossing enters the region as k passes k_c.",
        draw=partial(_nullclines, "sleeman4", ("k_c", "0.06", _NEAR_CAPACITY)),
        shown_in={"sleeman4": "location"},
    ),
    _recipe(
        "sleeman-w",
        title="Counting the equilibria of Model 3",
        caption="At v = 1 and beta = 0.002. Each crossing of W = F/G with the line beta*H is an equilibrium "
        "with disease. There is one on each of its three pieces. The close-ups in the "
        "bottom row show that the middle one has H > 0 below alpha_c and H < 0 above it.",
        draw=_intersections,
    ),
    _recipe(
        "sleeman-characteristic",
        title="An eigenvalue crosses zero",
        caption="The characteristic polynomial of the disease-free state at its threshold and 10% to either "
        "side. The root at b - a stays where it is, and the other moves from left to right through 0.",
        draw=_characteristic,
    ),
)
