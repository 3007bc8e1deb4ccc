"""Draw a figure of a model."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symtb.cli.common import DONE, add_model, assignments, ranges, read_system
from symtb.errors import InputError
from symtb.files import write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from symtb.system.system import System

# Each kind, what it shows, and the options that it takes.
_KINDS = {
    "phase": ("nullclines, region, equilibria and orbits", ("show", "start", "until", "xlim", "ylim")),
    "time": ("the solution against time", ("show", "until", "ylim")),
    "bifurcation": ("equilibria against one parameter", ("vary", "show", "ylim")),
    "contour": ("a state, a formula or R0 over two parameters", ("vary", "show")),
    "stability": ("which equilibrium is stable, over two parameters", ("vary",)),
    "flow": ("compartments and the flows between them", ()),
    "network": ("patches and their links", ("scenario",)),
    "sensitivity": ("the sensitivity of R0 to each parameter", ()),
}
_OPTIONS = ("show", "vary", "start", "until", "xlim", "ylim", "scenario")
_MOST_SHOWN = {"phase": 2, "bifurcation": 1, "contour": 1}


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    kinds = "; ".join(f"{kind}: {shows}" for kind, (shows, _) in _KINDS.items())
    parser.add_argument("kind", metavar="KIND", choices=_KINDS, help=kinds)
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="a .png, .svg or .pdf file")
    parser.add_argument("--show", action="append", metavar="X", help="a state or formula to draw; may repeat")
    parser.add_argument("--vary", action="append", metavar="NAME=LO:HI", help="a parameter on an axis")
    parser.add_argument("--start", action="append", metavar="X=1,Y=2", help="start an orbit here; may repeat")
    parser.add_argument("--until", metavar="T", help="the last time")
    parser.add_argument("--xlim", metavar="LO:HI", help="the range across; write --xlim=-1:5 if LO < 0")
    parser.add_argument("--ylim", metavar="LO:HI", help="the range up")
    parser.add_argument("--scenario", metavar="NAME", help="one of the file's [network.scenarios]")


def run(arguments: argparse.Namespace) -> int:
    _check_options(arguments)
    from symtb.report.figures.canvas import check_suffix, panels, render
    from symtb.report.figures.text import two_lines

    suffix = Path(arguments.output).suffix.lower()
    check_suffix(suffix, arguments.output)
    system = read_system(arguments)
    figure, (ax,) = panels()
    try:
        _draw(system, arguments, ax)
    except InputError as error:
        if error.place in _OPTIONS:
            raise InputError(error.cause, f"--{error.place}") from None
        raise
    figure.suptitle(two_lines(system.name, 70), fontsize=11)
    write_whole(arguments.output, render(figure, suffix))
    return DONE


def _check_options(arguments: argparse.Namespace) -> None:
    kind, taken = arguments.kind, _KINDS[arguments.kind][1]
    for option in _OPTIONS:
        if getattr(arguments, option) is not None and option not in taken:
            users = ", ".join(other for other, (_, options) in _KINDS.items() if option in options)
            raise InputError(f"does not apply to a {kind} plot, only to: {users}.", f"--{option}")
    if kind in _MOST_SHOWN and len(arguments.show or ()) > _MOST_SHOWN[kind]:
        raise InputError(f"a {kind} plot takes at most {_MOST_SHOWN[kind]} of these.", "--show")
    if "vary" in taken:
        wanted = 1 if kind == "bifurcation" else 2
        if len(arguments.vary or ()) != wanted or len(ranges(arguments.vary, "--vary")) != wanted:
            example = " ".join(["--vary NAME=LO:HI", "--vary OTHER=LO:HI"][:wanted])
            raise InputError(f"a {kind} plot needs exactly this: {example}.", "--vary")


def _draw(system: System, arguments: argparse.Namespace, ax: Axes) -> None:
    from symtb.numeric.network import patches
    from symtb.report import figures
    from symtb.report.figures.arguments import interval
    from symtb.system.dropping import with_terms

    show, vary = arguments.show or [], ranges(arguments.vary or [], "--vary")
    system = with_terms(system, vary)
    xlim, ylim = _ends(arguments.xlim, "--xlim"), _ends(arguments.ylim, "--ylim")
    match arguments.kind:
        case "phase":
            starts = arguments.start and [assignments(text.split(","), "--start") for text in arguments.start]
            options = {"xlim": xlim, "ylim": ylim, "starts": starts, "until": arguments.until}
            figures.phase_portrait(system, *show, **options, ax=ax)
        case "time":
            figures.time_course(system, arguments.until or 100, show or None, ax=ax)
            ax.set_ylim(ylim and interval(ylim, "ylim"))
        case "bifurcation":
            figures.bifurcation_diagram(system, vary, *show, ylim=ylim, ax=ax)
        case "contour":
            figures.contour_map(system, vary, *show, ax=ax)
        case "stability":
            figures.stability_map(system, vary, ax=ax)
        case "flow":
            figures.flow_diagram(system, ax=ax)
        case "network":
            figures.network_diagram(patches(system, scenario=arguments.scenario), ax=ax)
        case "sensitivity":
            figures.sensitivity_indices(system, ax=ax)


def _ends(text: str | None, flag: str) -> Any:
    if text is None:
        return None
    ends = text.split(":")
    if len(ends) != 2 or not all(ends):
        raise InputError("write it as LO:HI.", f"{flag} {text}")
    return tuple(ends)
