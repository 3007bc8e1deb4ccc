"""Figures 1 and 3 to 5 of Mena and Moriarty (2021)."""

from functools import partial

from matplotlib.figure import Figure

from symtb.catalog.recipe import Recipe, built_in
from symtb.report.figures import flow_diagram, panels, sensitivity_indices, time_course

_YEARS = 10
_recipe = partial(Recipe, source="mena2021")


def _flows() -> Figure:
    figure, (ax,) = panels(size=(7.2, 5.2))
    flow_diagram(built_in("mena"), ax=ax)
    return figure


def _compartments(model: str) -> Figure:
    figure, (ax,) = panels(size=(7.6, 4.2))
    time_course(built_in(model), _YEARS, ax=ax).set_ylim(0, 40)
    return figure


def _total() -> Figure:
    figure, (ax,) = panels(size=(6.4, 4))
    time_course(built_in("mena"), _YEARS, "N", ax=ax).set_ylim(50, 57)
    return figure


def _sensitivity() -> Figure:
    figure, (ax,) = panels(size=(7.6, 4.6))
    sensitivity_indices(built_in("mena"), ax=ax)
    return figure


RECIPES = (
    _recipe(
        "mena-1",
        title="Figure 1: the compartments",
        caption="The arrows and their rates are read off the six equations. Juveniles are in the top row and "
        "adults in the bottom row; lambda_j and lambda_a are the forces of infection on each.",
        draw=_flows,
    ),
    _recipe(
        "mena-3",
        title="Figure 3: the base run",
        caption="One infectious adult joins fifty healthy possums. By the fifth year infectious adults are "
        "the largest class, and little changes after that.",
        draw=partial(_compartments, "mena"),
        shown_in={"mena": "numbers"},
    ),
    _recipe(
        "mena-4",
        title="Figure 4: the total in the base run",
        caption="The population peaks in the first year, and the disease then lowers it by less than three "
        "animals, because births rise steeply as crowding eases. The vertical axis starts at 50.",
        draw=_total,
    ),
    _recipe(
        "mena-5",
        title="Figure 5: the extended run",
        caption="Here adults pass the disease on faster and die of it sooner than in the base run, and "
        "juveniles do both more slowly. Fewer adults and more juveniles end up infectious.",
        draw=partial(_compartments, "mena_extended"),
        shown_in={"mena_extended": "numbers"},
    ),
    _recipe(
        "mena-sensitivity",
        title="What R0 depends on (not in the report)",
        caption="Sensitivity indices of R0 at the base values. A bar to the right means that raising the "
        "parameter raises R0.",
        draw=_sensitivity,
    ),
)
