"""To be written."""

import argparse

from ddms._analyses.merge_tree import MERGE_TREE
from ddms._cli import flags

EXAMPLES = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_analysis(parser, MERGE_TREE, "")


def run(arguments: argparse.Namespace) -> int:
    raise NotImplementedError
