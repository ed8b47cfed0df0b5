"""This module makes the VTK arrays that receive an analysis's results at the input's points."""

from typing import Any

import numpy as np

from ddms._input.inputs import Input
from ddms._input.outputs import Output, PointArray
from ddms._vtk.arrays import attributes, new_array
from ddms._vtk.composites import leaves_of


class PointArrays:
    """This class holds the result arrays of each piece, for all its points, ghosts included.

    The arrays belong to no data set until `attach` adds them to one.
    """

    def __init__(self, input: Input) -> None:
        self._boxes = [piece.box for piece in input.pieces]
        self._types: dict[PointArray, Any] = {}
        self._by_piece: list[dict[PointArray, Any]] = []
        # The outputs are NumPy views of the same arrays, for the pieces that are not empty.
        self.outputs: list[Output] = []

    def outputs_for(self, types: dict[PointArray, Any]) -> list[Output]:
        """Allocate arrays of these dtypes for each piece, and return the outputs that fill them."""
        self._types = {n: np.uint8 if np.dtype(t) == np.bool_ else t for n, t in types.items()}
        for box in self._boxes:
            made = {name: new_array("", dtype, box.volume) for name, dtype in self._types.items()}
            self._by_piece.append({name: array for name, (array, _) in made.items()})
            views = {name: view.reshape(box.shape) for name, (_, view) in made.items()}
            self.outputs += [Output(box, views)] if box.volume else []
        return self.outputs

    def attach(self, data: Any, association: str, values_name: str) -> None:
        """Add the arrays to the leaves of `data`, which must be a shallow copy of the input.

        The first array becomes the active scalars. An array that has no name of its own, such as a
        simplified field, gets the name `values_name`.
        """
        leaves, by_piece = [leaf.dataset for leaf in leaves_of(data)], self._by_piece
        if not leaves and data.IsA("vtkDataSet"):  # An empty piece has the arrays too.
            leaves, by_piece = [data], [{n: new_array("", t, 0)[0] for n, t in self._types.items()}]
        for leaf, arrays in zip(leaves, by_piece, strict=False):
            for number, (name, array) in enumerate(arrays.items()):
                # An earlier output may still have this array, under another name.
                if array.GetName() not in ("", name.name or values_name):
                    array, named = array.NewInstance(), array
                    array.DeepCopy(named)
                array.SetName(name.name or values_name)
                attributes(leaf, association).AddArray(array)
                if number == 0:
                    attributes(leaf, association).SetActiveScalars(array.GetName())
