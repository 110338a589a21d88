"""`pdec solve`: compile, solve and print the bounds."""

import argparse

from pdec.cli import flags, output

DESCRIPTION = """
Bound the functional of FILE over all solutions that meet its assumptions.
"""
EXAMPLES = ("pdec solve burgers.pde -d 6",)


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_source(parser, "a .pde file, or a .msgpack problem")
    flags.add_degree(parser, required=False)
    flags.add_json(parser)
    flags.add_solver(parser)
    flags.add_relaxation(parser)


def run(args: argparse.Namespace) -> int:
    settings = flags.settings(args)
    if flags.is_compiled(args):
        relaxation = flags.load_compiled(args, args.degree)
    else:
        problem = flags.load_problem(args)
        degree = flags.require_degree(problem, args.degree)
        relaxation = problem._compile_for(degree, settings.solver)
    return output.print_result(flags.solve(relaxation, args), args.json)
