"""Figures 1 to 6 of The Possum Plague, and the map that its Problem 9 asks for."""

from functools import partial

from matplotlib.figure import Figure

from symtb.catalog.recipe import Recipe, built_in
from symtb.report.figures import panels, phase_portrait, stability_map, time_course

_SEVEN = ((1, 0.9), (2, 1.6), (2.6, 0.1), (3, 2.2), (3.2, 0.1), (4, 0.1), (5, 0.1))
_recipe = partial(Recipe, source="possum_plague")


def _orbits(c: float, starts: tuple[tuple[float, float], ...], width: float, height: float) -> Figure:
    figure, (ax,) = panels()
    phase_portrait(
        built_in("possum_scaled", c=c, r=2),
        xlim=(-0.03 * width, width),
        ylim=(-0.03 * height, height),
        starts=[{"x": x, "y": y} for x, y in starts],
        until=6 if c > 1 else 50,
        ax=ax,
    )
    return figure


def _outbreaks() -> Figure:
    figure, (ax,) = panels()
    phase_portrait(built_in("possum_scaled"), until=600, ax=ax)
    return figure


def _outbreaks_in_time() -> Figure:
    figure, (ax,) = panels(size=(6.4, 4.2))
    time_course(built_in("possum_scaled"), 400, ax=ax).set(xlabel="time, scaled", xlim=(-5, 400))
    return figure


def _behaviour() -> Figure:
    figure, (ax,) = panels()
    labels = {"zero": "the possums die out", "endemic": "the disease holds them steady"}
    stability_map(built_in("possum_scaled"), {"c": (-1, 2), "r": (0, 3)}, labels=labels, ax=ax)
    return figure


def _epidemic() -> Figure:
    figure, (ax,) = panels(size=(6.4, 3.6))
    time_course(built_in("possum_sir"), 60, ax=ax)
    return figure


def _unscaled() -> Figure:
    figure, (ax,) = panels(size=(6.4, 3.6))
    time_course(built_in("possum_plague"), 400, ax=ax).set_xlim(-5, 400)
    return figure


RECIPES = (
    _recipe(
        "plague-sir",
        title="An epidemic in the SIR model",
        caption="At the given values. The number infected peaks as S falls through b/a = 80.",
        draw=_epidemic,
        shown_in={"possum_sir": "numbers"},
    ),
    _recipe(
        "plague-course",
        title="The plague before scaling",
        caption="At the given values. Each outbreak is smaller than the last, as the population settles.",
        draw=_unscaled,
        shown_in={"possum_plague": "numbers"},
    ),
    _recipe(
        "plague-1",
        title="Figure 1: extinction",
        caption="At c = -1 and r = 2 deaths exceed births even without the disease. Every orbit in the "
        "region runs into the origin.",
        draw=partial(_orbits, -1, ((4.2, 4.1), (5.5, 4), (6, 2.6), (6, 1.2), (6, 0.2)), 6.5, 4.5),
    ),
    _recipe(
        "plague-2",
        title="Figure 2: a line of equilibria",
        caption="At c = 0 and r = 2 births just replace natural deaths, so every point of the x axis is an "
        "equilibrium. Seven orbits stop at seven different points, all below x = r.",
        draw=partial(_orbits, 0, _SEVEN, 5.5, 2.5),
    ),
    _recipe(
        "plague-3",
        title="Figure 3: unbounded growth",
        caption="At c = 1.5 and r = 2 the population grows faster than the disease could thin it, even with "
        "every possum infected. Orbits climb for ever, and turn parallel to the edge y = x.",
        draw=partial(_orbits, 1.5, ((1, 0.8), (2, 1.9), (4, 0.2), (4, 3.9), (8, 0.3)), 12, 10),
    ),
    _recipe(
        "plague-4",
        title="Figure 4: an endemic equilibrium",
        caption="At c = 0.25 and r = 2 orbits spiral in to the point where the nullclines cross, and the "
        "disease alone limits the population.",
        draw=partial(_orbits, 0.25, ((1, 0.1), (4, 3.2), (5.5, 1)), 6, 3.6),
        shown_in={"possum_scaled": "stability"},
    ),
    _recipe(
        "plague-5",
        title="Figure 5: repeated outbreaks",
        caption="At c = 0.05 and r = 1.1, from (7, 3.5). The first epidemic nearly empties the population. "
        "The orbit then creeps along the x axis between outbreaks, each smaller than the last.",
        draw=_outbreaks,
    ),
    _recipe(
        "plague-6",
        title="Figure 6: the same orbit in time",
        caption="The infection seems to vanish for long stretches, while the population regrows. The gaps "
        "shorten and the outbreaks shrink as the orbit nears its equilibrium.",
        draw=_outbreaks_in_time,
    ),
    _recipe(
        "plague-map",
        title="Problem 9: the outcome for each c and r",
        caption="Which feasible equilibrium is stable. To the right of c = 1 the population grows without "
        "bound. Below the line c + r = 1 the birth rate would be negative, so no possums match that part.",
        draw=_behaviour,
    ),
)
