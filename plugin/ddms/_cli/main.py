"""The command starts here: this module picks the subcommand, and prints any error as one line."""

import argparse
import gc
import sys
from collections.abc import Sequence

import ddms
from ddms._cli import compare, compute, doctor, filaments, install, plot, segment, simplify, tree
from ddms._cli.ranks import is_first_rank
from ddms._errors import describe, trace_if_unexpected

_SUBCOMMANDS = {
    "compute": compute,
    "simplify": simplify,
    "segment": segment,
    "tree": tree,
    "filaments": filaments,
    "compare": compare,
    "plot": plot,
    "install-paraview": install,
    "doctor": doctor,
}
# These are exit statuses. Status 1 is kept for a finding: the diagrams differ, or `doctor` found a
# problem.
_FAILED, _INTERRUPTED = 2, 130


def program() -> int:
    """Run `main` in a process that is about to end, and return the exit status."""
    status = main()
    # Otherwise Python would spend a third of a second at exit in searching Numba's objects for
    # reference cycles.
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run the subcommand in `argv`, by default the process's arguments. Return the exit status."""
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except (Exception, KeyboardInterrupt) as error:
        trace_if_unexpected(error)
        message = describe(error)
        if isinstance(error, ModuleNotFoundError) and not (error.name or "").startswith("ddms"):
            message += '. Install the extra: pip install ".[cli]" in the checkout of ddms'
        if is_first_rank():
            print(f"ddms: {message}", file=sys.stderr, flush=True)
        return _INTERRUPTED if isinstance(error, KeyboardInterrupt) else _FAILED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ddms", description="Persistence diagrams of scalar fields on grids and meshes."
    )
    parser.add_argument("--version", action="version", version=f"ddms {ddms.__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in _SUBCOMMANDS.items():
        summary = (module.__doc__ or "").split("\n")[0]
        subparser = subparsers.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=module.EXAMPLES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.add_arguments(subparser)
        subparser.set_defaults(run=module.run)
    return parser
