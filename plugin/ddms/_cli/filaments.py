"""To be written."""

import argparse

from ddms._analyses.filaments import FILAMENTS
from ddms._cli import flags

EXAMPLES = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_analysis(parser, FILAMENTS, "")


def run(arguments: argparse.Namespace) -> int:
    raise NotImplementedError
