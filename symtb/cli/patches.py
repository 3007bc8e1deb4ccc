"""Give R0, the patches' own reproduction numbers and critical culling rates on a network."""

from __future__ import annotations

import argparse
import csv
import sys
from typing import TYPE_CHECKING, Any

from symtb.cli.common import DONE, add_json, add_model, assignments, print_json, read_system
from symtb.errors import InputError

if TYPE_CHECKING:
    from symtb.numeric.network import Patches

_HEADINGS = {"r_patch": "R_P", "r_metapopulation": "R_M"}


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    repeated: dict[str, Any] = {"action": "append", "default": []}
    parser.add_argument("--scenario", metavar="NAME", help="one of the file's [network.scenarios]")
    parser.add_argument("--layout", metavar="NAME", help="chain, loop or spider")
    parser.add_argument("--count", type=int, metavar="N", help="the number of patches")
    parser.add_argument("--area", metavar="A1,A2,...", help="the area of each patch")
    parser.add_argument("--each", metavar="NAME=V1,V2,...", help="a value for each patch", **repeated)
    parser.add_argument("--cull", metavar="PATCHES=RATE", help="cull these, as in 2-11=0.3", **repeated)
    parser.add_argument(
        "--critical", metavar="PATCHES", help="find the culling rate on these that gives R0 = 1", **repeated
    )
    parser.add_argument("--show", metavar="EXPRESSION", help="show this in place of the states", **repeated)
    parser.add_argument("--endemic", action="store_true", help="add the equilibrium with infection")
    parser.add_argument("--until", metavar="T", help="write the time course up to T as CSV, and nothing else")
    parser.add_argument("--points", type=int, metavar="N", help="times in that course (default 201)")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.until is None and arguments.points is not None:
        raise InputError("needs --until.", "--points")
    if arguments.until is not None and (arguments.json or arguments.endemic or arguments.critical):
        raise InputError("writes CSV, so it cannot go with --json, --endemic or --critical.", "--until")
    network = _network(arguments)
    if arguments.until is not None:
        _write_course(network, arguments)
    elif arguments.json:
        print_json(_findings(network, arguments))
    else:
        _print(network, _findings(network, arguments))
    return DONE


def _network(arguments: argparse.Namespace) -> Patches:
    from symtb.numeric.network import patches

    system = read_system(arguments)
    values: dict[str, Any] = assignments(arguments.set, "--set")  # these beat the file's values by patch
    values |= {name: text.split(",") for name, text in assignments(arguments.each, "--each").items()}
    network = patches(
        system,
        scenario=arguments.scenario,
        layout=arguments.layout,
        count=arguments.count,
        area=None if arguments.area is None else arguments.area.split(","),
        values=values or None,
    )
    for selection, rate in assignments(arguments.cull, "--cull").items():
        network = network.culled(selection, rate)
    return network


def _findings(network: Patches, arguments: argparse.Namespace) -> dict[str, Any]:
    system, r0 = network.system, network.r0
    healthy = [str(x) for x in system.states if x not in system.infected]
    states = {"infection_free": {x: network.infection_free[x] for x in arguments.show or healthy}}
    if arguments.endemic:
        states["endemic"] = {x: network.endemic[x] for x in arguments.show or network.endemic}
    numbers = {key: getattr(network, key) for key in _HEADINGS}
    rows = [
        {"name": name}
        | {key: float(column[k]) for key, column in numbers.items()}
        | {key: {x: float(column[k]) for x, column in state.items()} for key, state in states.items()}
        for k, name in enumerate(network.names)
    ]
    answers = [(selection, network.critical_rate(selection)) for selection in arguments.critical]
    keys = ("outcome", "rate", "extinction_rate", "r0_floor", "summary")
    critical = [{"patches": chosen} | {key: getattr(found, key) for key in keys} for chosen, found in answers]
    return {"r0": r0, "patches": rows, "critical": critical}


def _print(network: Patches, findings: dict[str, Any]) -> None:
    print(f"{network.system.name}\n{network!r}".strip())
    if findings["r0"] is None:
        print("The host dies out on every patch, so there is no R0.")
    else:
        print(f"R0 = {findings['r0']:.6g}\n")
        rows = [_cells(patch) for patch in findings["patches"]]
        widths = {key: max(len(key), *(len(row[key]) for row in rows)) for key in rows[0]}
        for row in [{key: key for key in widths}, *rows]:
            print("  ".join(row[key].rjust(width) for key, width in widths.items()))
    for answer in findings["critical"]:
        print(f"\nCulling {answer['patches']}: {answer['summary']}")


def _cells(patch: dict[str, Any]) -> dict[str, str]:
    numbers = {heading: patch[key] for key, heading in _HEADINGS.items()}
    numbers |= {f"{x} (no infection)": value for x, value in patch["infection_free"].items()}
    numbers |= {f"{x} (endemic)": value for x, value in patch.get("endemic", {}).items()}
    return {"patch": patch["name"]} | {key: f"{x:.6g}".replace("nan", "-") for key, x in numbers.items()}


def _write_course(network: Patches, arguments: argparse.Namespace) -> None:
    try:
        course = network.simulate(arguments.until, 201 if arguments.points is None else arguments.points)
    except InputError as error:
        if error.place in ("until", "points"):
            raise InputError(error.cause, f"--{error.place}") from None
        raise
    columns = {x: course[x] for x in arguments.show or course}
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["time", "patch", *columns])
    for i, time in enumerate(course.time):
        for k, name in enumerate(network.names):
            writer.writerow([f"{time:.12g}", name, *(f"{column[i, k]:.10g}" for column in columns.values())])
