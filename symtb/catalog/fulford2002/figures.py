"""Figures 2 to 8 of Fulford, Roberts and Heesterbeek (2002)."""

from functools import partial
from typing import Any

from matplotlib.figure import Figure

from symtb.catalog.recipe import Recipe, built_in
from symtb.numeric.network import patches
from symtb.report.figures import culling_curves, network_diagram, panels, patch_course, time_course
from symtb.report.figures.canvas import axes, legend, share_legend, stroke

_LAYOUTS = ("chain", "loop", "spider")
_YEARS = 100
_FASTEST_CULL = 0.6
_LINK_CONTROL = {"s": 0.6}
_recipe = partial(Recipe, source="fulford2002")


def _patches(**options: Any) -> Any:
    return patches(built_in("fulford"), **options)


def _networks() -> Figure:
    figure, grid = panels(1, 3, (9, 2.9))
    grid[0].get_gridspec().set_width_ratios([3.9, 2.3, 2.6])  # type: ignore[union-attr]
    for ax, layout in zip(grid, _LAYOUTS, strict=True):
        network_diagram(_patches(layout=layout, count=4), ax=ax)
        ax.set_title(layout, y=1.0).set_in_layout(True)
        ax.set_ylim(-1.3, 1.3)
    return figure


def _lone_patch() -> Figure:
    figure, grid = panels(2, 2, (9, 7))
    for ax, show in zip(grid, (["P", "NJ"], ["E", "EJ"], ["I", "IJ"], ["Z"]), strict=True):
        time_course(built_in("fulford"), _YEARS, show, ax=ax)
    return figure


def _two_patches() -> Figure:
    figure, grid = panels(2, 2, (9, 6.4))
    for column, capacity in enumerate((8, 1)):
        pair = _patches(values={"K": [10, capacity]})
        grid[column].set_title(f"$K_1$ = 10, $K_2$ = {capacity}")
        patch_course(pair, _YEARS, "P", ax=grid[column]).set_ylim(0, 10)
        patch_course(pair, _YEARS, "Z", ax=grid[column + 2]).set_ylim(0, 28)
    return share_legend(figure)


def _number_of_patches() -> Figure:
    figure, (ax,) = panels(size=(6.4, 4.4))
    counts = range(1, 13)
    entries = {}
    for i, layout in enumerate(_LAYOUTS):
        r0 = [_patches(layout=layout, count=count).r0 for count in counts]
        (entries[layout],) = ax.plot(counts, r0, marker="os^"[i], markerfacecolor="none", **stroke(i))
    axes(ax).set(xlabel="number of patches", ylabel="reproduction number $R_0$", xticks=counts)
    legend(ax, dict(entries))
    return figure


def _culling(scenario: str, plans: dict[str, Any], with_link_control: str) -> Figure:
    figure, (ax,) = panels()
    culling_curves(_patches(scenario=scenario), plans, _FASTEST_CULL, ax=ax)
    controlled = _patches(scenario=scenario, values=_LINK_CONTROL)
    culling_curves(controlled, {f"{with_link_control}, with s = 0.6": 1}, _FASTEST_CULL, ax=ax)
    return figure


RECIPES = (
    _recipe(
        "fulford-2",
        title="Figure 2: three networks",
        caption="Four patches joined in each of the paper's ways. Maturing juveniles move along every link "
        "in both directions.",
        draw=_networks,
    ),
    _recipe(
        "fulford-3",
        title="Figure 3: one patch on its own",
        caption="Outbreaks recur about every twenty years and fade slowly. In the first three panels the "
        "solid curve counts both age classes and the dashed one the juveniles.",
        draw=_lone_patch,
        shown_in={"fulford": "numbers"},
    ),
    _recipe(
        "fulford-4",
        title="Figure 4: two patches of unequal quality",
        caption="Density and prevalence on two patches of equal area. The poorer patch has the higher "
        "prevalence, and the wider the gap between the two, the sooner the oscillation dies away.",
        draw=_two_patches,
    ),
    _recipe(
        "fulford-5",
        title="Figure 5: R0 and the number of patches",
        caption="All patches are alike. A loop has the R0 of a single patch. In a chain or a spider, "
        "dispersal crowds some patches beyond their capacity, and those raise R0.",
        draw=_number_of_patches,
    ),
    _recipe(
        "fulford-6",
        title="Figure 6: culling a spider",
        caption="A core with ten outer patches of the same total area. Culling the core and culling the "
        "outer patches give the same curve. With s = 0.6, four in ten movers die on the way.",
        draw=partial(_culling, "spider", {"a: core": 1, "b: outer": "2-11", "c: all": "all"}, "d: core"),
    ),
    _recipe(
        "fulford-7",
        title="Figure 7: culling a chain",
        caption="Eleven patches. Culling one end changes nothing, because the infection persists at the "
        "other. Culling every second patch works, at about five times the rate needed on all of them.",
        draw=partial(
            _culling, "chain", {"a: patch 1": 1, "b: even patches": "even", "c: all": "all"}, "d: patch 1"
        ),
    ),
    _recipe(
        "fulford-8",
        title="Figure 8: culling a loop",
        caption="Twelve patches. R0 falls below 1 only under the plans that leave no two neighbouring "
        "patches unculled.",
        draw=partial(
            _culling,
            "loop",
            {
                "a: patch 1": 1,
                "b: even patches": "even",
                "c: all": "all",
                "d: all but 1, 12": "all but 1, 12",
            },
            "e: patch 1",
        ),
    ),
)
