"""This module walks and copies a rank's VTK data, which may be a composite data set of any kind.

A *leaf* is a data object that is not itself a composite. In this package a *block* is VTK's: a
named child of a composite, which has nothing to do with the engine's blocks of tiles.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from vtkmodules.vtkCommonDataModel import vtkCompositeDataSet


class Leaf(NamedTuple):
    """A leaf is one data object of the input, with the name of the block that holds it."""

    # Extract Block shows this name, which is "" outside a composite. The partitions of one data set
    # share a name.
    block: str
    dataset: Any


def leaves_of(data: Any, block: str = "") -> Iterator[Leaf]:
    """Yield the leaves of `data` in order, but for empty data sets. `block` names `data` itself."""
    if data is None:
        return
    if data.IsA("vtkUniformGridAMR") or data.IsA("vtkAMRDataObject"):
        for resolution in range(data.GetNumberOfLevels()):
            count = getattr(data, "GetNumberOfBlocks", None) or data.GetNumberOfDataSets
            get = getattr(data, "GetDataSetAsCartesianGrid", None) or data.GetDataSet
            for number in range(count(resolution)):
                yield from leaves_of(get(resolution, number), f"Level {resolution}")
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
    """Return whether a data set has any points, or for a grid whether its extent does.

    A structured grid that has an extent but lacks its points is damaged, and must not pass as
    empty.
    """
    if hasattr(dataset, "GetExtent"):
        extent = dataset.GetExtent()
        return all(low <= high for low, high in zip(extent[::2], extent[1::2], strict=True))
    return bool(dataset.GetNumberOfPoints())


def _name(data: Any, number: int, parent: str) -> str:
    """Return the path of child `number` of a composite whose own path is `parent`."""
    given = data.HasMetaData(number) and data.GetMetaData(number).Get(vtkCompositeDataSet.NAME())
    name = given or f"Block{number}"
    return f"{parent}/{name}" if parent else name


def shallow_copy(data: Any) -> Any:
    """Return a copy that shares its arrays with `data`, but none of its leaves.

    Arrays can thus be added to the copy and to its leaves without changing `data`.
    """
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
