"""Prove or refute a statement about a model, for all parameter values."""

import argparse
import json

from symtb.cli.common import (
    DONE,
    FAILED,
    UNKNOWN,
    add_json,
    add_model,
    assignments,
    note,
    print_json,
    read_system,
    seconds,
)

STATUS = {"proved": DONE, "refuted": FAILED, "unknown": UNKNOWN}


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("statement", metavar="STATEMENT", help='such as "feasible and I > 0 => stable"')
    parser.add_argument("--certificate", metavar="FILE", help="write a proof that `symtb check` accepts")
    parser.add_argument("--budget", type=seconds, default=60.0, metavar="SECONDS", help="default: 60")
    parser.add_argument("--steps", action="store_true", help="show the steps of the proof")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from symtb.claims.prove import prove, verdict_json
    from symtb.display import plain
    from symtb.files import write_whole
    from symtb.system.edit import with_fixed

    system = read_system(arguments, apply_set=False)
    system, fixed = with_fixed(system, assignments(arguments.set, "--set"), place="--set")
    verdict = prove(system, arguments.statement, fixed=fixed, budget=arguments.budget)
    if arguments.certificate is not None and verdict.certificate is not None:
        write_whole(arguments.certificate, json.dumps(verdict.certificate, indent=1) + "\n")
    elif arguments.certificate is not None:
        cause = f"the proof by {verdict.method} has none" if verdict else "only a proof has one"
        note(f"No certificate was written: {cause}.")
    data = verdict_json(verdict)
    if system.dropped:
        data["dropped"] = dropped = [p.name for p in system.dropped]
    if arguments.json:
        print_json(data)
    elif verdict.counterexample is not None:
        print(
            "refuted, by this counterexample:" if verdict.counterexample else "refuted, at the values given"
        )
        for name, value in verdict.counterexample.items():
            decimal = "" if value.is_Integer else f"  ({data['counterexample'][str(name)]:.10g})"
            print(f"  {name} = {data['exact'][str(name)]}{decimal}")
    elif verdict:
        print(f"proved: {verdict.method}")
        print("It has a certificate." if verdict.certificate else "It has no certificate.")
        for step in verdict.proof if arguments.steps else ():
            print("\n    ".join([step.text, *map(plain, step.formulas)]))
    else:
        print(f"unknown: {verdict.reason}")
    if system.dropped and not arguments.json:
        print(f"This is for the model without the terms in {', '.join(dropped)}.")
    return STATUS[verdict.verdict]
