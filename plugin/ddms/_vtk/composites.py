"""The data sets within a rank's input, which may be a composite of any kind."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from vtkmodules.vtkCommonDataModel import vtkCompositeDataSet


class Leaf(NamedTuple):
    block: str  # What Extract Block calls it. The partitions of one data set share that.
    dataset: Any


def leaves_of(data: Any, block: str = "") -> Iterator[Leaf]:
    """Those that are not empty."""
    if data is None:
        return
    if data.IsA("vtkUniformGridAMR") or data.IsA("vtkAMRDataObject"):
        for level in range(data.GetNumberOfLevels()):
            count = getattr(data, "GetNumberOfBlocks", None) or data.GetNumberOfDataSets
            get = getattr(data, "GetDataSetAsCartesianGrid", None) or data.GetDataSet
            for number in range(count(level)):
                yield from leaves_of(get(level, number), f"Level {level}")
    elif data.IsA("vtkPartitionedDataSet"):
        for number in range(data.GetNumberOfPartitions()):
            yield from leaves_of(data.GetPartitionAsDataObject(number), block or "the input")
    elif data.IsA("vtkPartitionedDataSetCollection"):
        for number in range(data.GetNumberOfPartitionedDataSets()):
            yield from leaves_of(data.GetPartitionedDataSet(number), _name(data, number, block))
    elif data.IsA("vtkMultiBlockDataSet"):
        for number in range(data.GetNumberOfBlocks()):
            yield from leaves_of(data.GetBlock(number), _name(data, number, block))
    elif not data.IsA("vtkDataSet") or _has_points(data):
        yield Leaf(block, data)


def _has_points(dataset: Any) -> bool:
    """A structured grid that lacks its points is not empty, but damaged."""
    if hasattr(dataset, "GetExtent"):
        extent = dataset.GetExtent()
        return all(low <= high for low, high in zip(extent[::2], extent[1::2], strict=True))
    return bool(dataset.GetNumberOfPoints())


def _name(data: Any, number: int, parent: str) -> str:
    given = data.HasMetaData(number) and data.GetMetaData(number).Get(vtkCompositeDataSet.NAME())
    name = given or f"Block{number}"
    return f"{parent}/{name}" if parent else name


def shallow_copy(data: Any) -> Any:
    """Arrays can be added to it, and to its leaves, without touching the input."""
    copy = data.NewInstance()
    if not data.IsA("vtkCompositeDataSet"):
        copy.ShallowCopy(data)
        return copy
    copy.CopyStructure(data)
    copy.GetFieldData().ShallowCopy(data.GetFieldData())
    (leaves := data.NewIterator()).InitTraversal()
    while not leaves.IsDoneWithTraversal():
        copy.SetDataSet(leaves, shallow_copy(leaves.GetCurrentDataObject()))
        leaves.GoToNextItem()
    return copy
