"""Fetch the official data of the CEC2013 benchmark suite, or list its functions."""

from __future__ import annotations

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    fetch = actions.add_parser("fetch", help="put the official data in the cache")
    fetch.add_argument(
        "source", nargs="?", metavar="SOURCE", help="a folder or archive with the data (default: through pip)"
    )
    actions.add_parser("list", help="list the 15 functions")


def execute(args: argparse.Namespace) -> int:
    from ...cec2013 import fetch
    from ...cec2013.suite import FORMS

    if args.action == "fetch":
        print(f"The CEC2013 data is in {fetch(args.source)}")
        return 0
    structures = {
        "WHOLE": "one function of all variables",
        "PARTIAL": "7 rotated groups and a separable rest",
        "BLOCKS": "20 rotated groups",
        "OVERLAPPING": "20 overlapping groups",
        "CONFLICTING": "20 overlapping groups that conflict",
    }
    print(f"{'':<4} {'variables':>9}  {'bounds':<12} {'base':<11} structure")
    for number, form in FORMS.items():
        bounds = f"[{-form.bound:g}, {form.bound:g}]"
        structure = structures[form.layout.name]
        print(f"f{number:<3} {form.dimension:>9}  {bounds:<12} {form.base.__name__:<11} {structure}")
    return 0
