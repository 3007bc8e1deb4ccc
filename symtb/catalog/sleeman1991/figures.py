"""The twelve plots of Sleeman (1991), its sketches, and two maps of what it missed or left open."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from symtb.catalog.recipe import Recipe, built_in
from symtb.catalog.sleeman1991 import sketches
from symtb.report.figures import contour_map, panels, phase_portrait, stability_map
from symtb.report.figures.canvas import INK, legend

_MODELS: tuple[tuple[str, dict[str, float], str], ...] = (
    ("sleeman1", {}, "Model 1"),
    ("sleeman2", {}, "Model 2"),
    ("sleeman3", {"v": 0.25}, "Model 3 at v = 0.25"),
    ("sleeman3", {"v": 3}, "Model 3 at v = 3"),
    ("sleeman3", {"v": 1000}, "Model 3 at v = 1000"),
    ("sleeman4", {}, "Model 4"),
)
_DENSITY_CAPTIONS = (
    "Crowding that sets in only near the carrying capacity leaves more possums than in Model 2.",
    "Away from the threshold the disease holds the population at a small part of its carrying capacity.",
    "A mean latent period of four years raises the threshold and the density.",
    "With a latent period of four months the picture is close to that of Model 2.",
    "With almost no latent period the picture is that of Model 2.",
    "Contacts do not thin out as the population falls, so the disease can take the host with it.",
)
_PREVALENCE_CAPTIONS = (
    "Prevalence is higher than in Model 2 throughout.",
    "The deadlier the disease, the smaller the share of possums that carry it.",
    "Only infectious possums count here; with the latent ones the share would be much larger.",
    "Only infectious possums count here.",
    "The latent class is all but empty, and the picture is that of Model 2.",
    "Prevalence rises from 0 at the threshold until the host is lost.",
)
_DISEASE_GONE = {"disease_free": "the disease dies out"}
_HOST_GONE = {"none": "the host dies out"}
_recipe = partial(Recipe, source="sleeman1991")


def _contours(model: str, values: dict[str, float], prevalence: bool) -> Figure:
    system = built_in(model, **values)
    show = f"{system.infected[-1]}/H" if prevalence else "H"
    fixed_contacts = model == "sleeman4"
    figure, (ax,) = panels(size=(6.0, 5.2))
    contour_map(
        system,
        {"alpha": (0, 1), "k" if fixed_contacts else "beta": (0, 1)},
        show,
        levels=list(np.linspace(0, 1 if prevalence else 10, 11)),
        labels=_DISEASE_GONE | (_HOST_GONE if fixed_contacts else {}),
        ax=ax,
    )
    if prevalence:
        figure.axes[-1].set_ylabel(f"prevalence ${show}$")
    return figure


def _plots() -> Iterator[Recipe]:
    kinds = (("density", _DENSITY_CAPTIONS), ("prevalence", _PREVALENCE_CAPTIONS))
    for k, (kind, captions) in enumerate(kinds):
        for number, ((model, values, title), caption) in enumerate(
            zip(_MODELS, captions, strict=True), 6 * k + 1
        ):
            yield _recipe(
                f"sleeman-plot-{number}",
                title=f"Plot {number}: endemic {kind} in {title}",
                caption=f"Contours of the {kind} at the stable endemic state. {caption}",
                draw=partial(_contours, model, values, kind == "prevalence"),
            )


def _regimes() -> Figure:
    figure, (ax,) = panels()
    labels = _DISEASE_GONE | {"endemic": "the disease is endemic"} | _HOST_GONE
    stability_map(built_in("sleeman4"), {"alpha": (0, 1), "k": (0, 1)}, labels=labels, ax=ax)
    (point,) = ax.plot(0.5, 0.8, "X", color=INK, markeredgecolor="white", markersize=11)
    legend(ax, {"a counterexample": point})
    return figure


def _hopf_region() -> Figure:
    figure, (ax,) = panels()
    labels = _DISEASE_GONE | {
        "endemic": "the endemic state is stable",
        "none": "the endemic state is unstable",
    }
    stability_map(built_in("sleeman3", v=5), {"alpha": (0, 5), "beta": (0, 8)}, labels=labels, ax=ax)
    (box,) = ax.fill([0, 1, 1, 0], [0, 0, 1, 1], fill=False, edgecolor=INK, linewidth=2, clip_on=False)
    legend(ax, {"the ranges of the thesis": box})
    return figure


def _overview() -> Figure:
    figure, (left, right) = panels(1, 2, (11, 4.9))
    phase_portrait(built_in("sleeman2", beta=0.15), starts=[{"H": 10, "D": 0.1}], ax=left)
    left.set_title("Model 2: an outbreak settles")
    labels = _DISEASE_GONE | {"endemic": "the disease is endemic"} | _HOST_GONE
    stability_map(built_in("sleeman4"), {"alpha": (0, 1), "k": (0, 1)}, labels=labels, ax=right)
    right.set_title("Model 4: a third outcome, which the thesis missed")
    return figure


RECIPES = (
    _recipe(
        "sleeman-overview",
        title="Two of the models at a glance",
        caption="On the left, Model 2 at beta = 0.15: a few cases at the carrying capacity lead to a crash "
        "and then to the endemic state. On the right, the outcome of Model 4 for each alpha and k.",
        draw=_overview,
    ),
    *_plots(),
    *sketches.RECIPES,
    _recipe(
        "sleeman-regimes",
        title="The three regimes of Model 4 (not in the thesis)",
        caption="The thesis expects a stable endemic state everywhere above k_c. In the hatched part there "
        "is none: the endemic branch has passed through H = 0, and the population dwindles to nothing. "
        "The cross marks alpha = 0.5, k = 0.8, where Theorem 4.6.1 fails.",
        draw=_regimes,
    ),
    _recipe(
        "sleeman-hopf",
        title="The Hopf region of Model 3 (not in the thesis)",
        caption="At v = 5. On the edge of the hatched region a pair of eigenvalues of the endemic state "
        "crosses the imaginary axis. The region lies well outside the square that the thesis studied.",
        draw=_hopf_region,
    ),
)
