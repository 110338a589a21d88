"""`pdec solvers`: what `--solver` can name on this machine."""

import argparse

from pdec.cli import flags, output

DESCRIPTION = "List the solvers that --solver takes, and how to get those that are missing."
EXAMPLES = ("pdec solvers", "pdec solve burgers.pde -d 6 --solver clarabel")


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from pdec.runtime.solvers import list_solvers

    solvers = list_solvers()
    remedies = [None if s.available else f"{s.problem}: {s.how_to_get}" for s in solvers]
    if args.json:
        listed = [
            {"name": s.name, "usable": s.available, "summary": s.summary, "remedy": remedy}
            for s, remedy in zip(solvers, remedies, strict=True)
        ]
        output.print_json({"solvers": listed})
        return 0
    rows = []
    for solver, remedy in zip(solvers, remedies, strict=True):
        rows.append((solver.name, "yes" if solver.available else "no", solver.summary))
        if remedy:
            rows.append(("", "", remedy))
    output.print_table(("solver", "usable", "about"), rows)
    return 0
