"""A consumer may ask a rank for several pieces in turn. Only one of them holds its share."""

from typing import Any

from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline


class Streaming:
    def __init__(self) -> None:
        self._first_asked: dict[int, int] = {}  # [number of pieces] -> a piece
        self.blanks: list[Any] = []  # The last outputs' arrays, without their rows.

    def holds_the_share(self, info: Any, ranks: int) -> bool:
        piece = info.Get(Pipeline.UPDATE_PIECE_NUMBER())
        pieces = info.Get(Pipeline.UPDATE_NUMBER_OF_PIECES())
        if pieces <= ranks:
            return True
        return bool(piece == (self._first_asked.setdefault(pieces, piece) if ranks > 1 else 0))

    def remember(self, outputs: list[Any]) -> None:
        self.blanks = list(map(_blank, outputs))


def _blank(output: Any) -> Any:
    blank = output.NewInstance()
    blank.GetFieldData().PassData(output.GetFieldData())
    for kind in output.POINT, output.CELL, output.ROW:
        if data := output.GetAttributes(kind):
            blank.GetAttributes(kind).CopyAllocate(data, 1)
    if output.IsA("vtkPointSet"):
        blank.SetPoints(output.GetPoints().NewInstance())
        blank.GetPoints().SetDataType(output.GetPoints().GetDataType())
        blank.AllocateExact(1, 1)
    return blank
