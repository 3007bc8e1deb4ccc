"""The redrawn figures, read back against numbers that the publications print."""

import numpy as np
import pytest

from symtb.catalog import sources
from symtb.catalog.figures import recipes

RECIPES = {recipe.name: recipe for recipe in recipes()}


def lines(name, panel=0):
    return [line.get_xydata() for line in RECIPES[name].draw().axes[panel].lines]


def test_every_numbered_figure_has_a_recipe():
    wanted = {
        "sleeman-plot": range(1, 13),
        "plague": range(1, 7),
        "mena": range(3, 6),
        "fulford": range(2, 9),
    }
    assert {f"{stem}-{n}" for stem, numbers in wanted.items() for n in numbers} <= set(RECIPES)
    assert len(RECIPES) == len(recipes())
    assert {recipe.source for recipe in recipes()} == set(sources())


@pytest.mark.parametrize(
    "name", ["sleeman-overview", "sleeman-plot-9", "sleeman-region", "sleeman-characteristic", "sleeman-w"]
)
def test_axes_carry_names(name):
    shown = [ax for ax in RECIPES[name].draw().axes if ax.get_label() != "<colorbar>"]
    assert shown and all(ax.get_xlabel() and ax.get_ylabel() for ax in shown)


def test_the_total_of_mena_peaks_at_56_and_settles_at_53():
    (total,) = lines("mena-4")
    assert (round(total[:, 1].max()), round(total[-1, 1])) == (56, 53)


def test_seven_orbits_end_at_seven_points_of_the_axis():
    ends = np.array([line[-1] for line in lines("plague-2") if len(line) > 1])
    assert len(ends) == 7 and abs(ends[:, 1]).max() < 1e-6 and ends[:, 0].max() < 2
    assert np.diff(np.sort(ends[:, 0])).min() > 0.05


def test_the_loop_keeps_the_r0_of_one_patch_and_a_long_chain_has_more():
    chain, loop, _ = lines("fulford-5")
    assert set(loop[:, 1].round(2)) == {1.55}
    assert chain[10].round(2).tolist() == [11, 1.57]


def test_the_middle_crossing_of_w_changes_sides():
    figure = RECIPES["sleeman-w"].draw()
    signs = [np.sign(np.sort(ax.lines[-1].get_xdata())).tolist() for ax in figure.axes[:2]]
    assert signs == [[-1, 1, 1], [-1, -1, 1]]
