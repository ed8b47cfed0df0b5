"""This module serves consumers that stream, by asking a rank for several pieces in turn.

Only one of those pieces holds the rank's share of the result. The others are *blanks*, which have
the same arrays but no rows, so that no pair is delivered twice.
"""

from typing import Any

from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline


class Streaming:
    """This class decides which requested piece holds a rank's share, and keeps the blanks."""

    def __init__(self) -> None:
        # [number of pieces] -> the first of them that this rank was asked for
        self._first_asked: dict[int, int] = {}
        self.blanks: list[Any] = []  # [port] -> a blank of its last output

    def holds_the_share(self, info: Any, ranks: int) -> bool:
        """Return whether the piece that a port's `info` asks for gets this rank's share.

        It always does unless there are more pieces than ranks. In that case a single rank puts its
        share in piece 0, and each of several ranks in the first piece that it was asked for.
        """
        piece = info.Get(Pipeline.UPDATE_PIECE_NUMBER())
        pieces = info.Get(Pipeline.UPDATE_NUMBER_OF_PIECES())
        if pieces <= ranks:
            return True
        return bool(piece == (self._first_asked.setdefault(pieces, piece) if ranks > 1 else 0))

    def remember(self, outputs: list[Any]) -> None:
        """Make a blank of each port's output, to answer the requests for the other pieces."""
        self.blanks = list(map(blank_of, outputs))


def blank_of(output: Any) -> Any:
    """Return a data object with the class, field data and arrays of `output`, but no rows."""
    blank = output.NewInstance()
    blank.GetFieldData().PassData(output.GetFieldData())
    for kind in output.POINT, output.CELL, output.ROW:
        if data := output.GetAttributes(kind):
            blank.GetAttributes(kind).CopyAllocate(data, 1)
    if output.IsA("vtkPointSet") and output.GetPoints():
        blank.SetPoints(output.GetPoints().NewInstance())
        blank.GetPoints().SetDataType(output.GetPoints().GetDataType())
        blank.AllocateExact(1, 1)
    return blank
