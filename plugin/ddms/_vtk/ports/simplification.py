"""This module makes the output of the filter DDMS Simplification."""

from typing import Any

from ddms._analyses.simplification import Simplification
from ddms._vtk.ports.answer import Answer


def ports(answer: Answer, _: Simplification) -> list[Any]:
    """Return the one output: the copy of the input, which already has the simplified field."""
    return [answer.data]
