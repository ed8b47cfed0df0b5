"""This module writes a mesh with results at its points, as .vtu, .vtp, .pvtu or .pvtp."""

from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkAppendPolyData

from ddms._domains.field import Field
from ddms._files import atomic, mesh_xml
from ddms._input.inputs import MeshInput
from ddms._input.outputs import VALUES, Output, PointArray
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team
from ddms._vtk.arrays import GHOSTS, VALID_POINTS, attributes, copy_of, to_numpy
from ddms._vtk.composites import leaves_of, shallow_copy
from ddms._vtk.point_arrays import PointArrays

# A piece that lacks one of these arrays of flags behaves as if it had this value everywhere.
_DEFAULTS = {GHOSTS: 0, VALID_POINTS: 1}


class MeshFile:
    """A mesh file is an output that holds the input's mesh and arrays, and the results.

    It is used as a `VolumeFile` is: call `start`, fill the outputs, and call `finish`.
    """

    holds_several = True

    def __init__(self, team: Team, path: Path) -> None:
        """Raise at once if the file, or this rank's piece of it, could not be written later."""
        self._team, self.path, suffix = team, path, path.suffix.lower()
        self._kind = "PolyData" if suffix.endswith("vtp") else "UnstructuredGrid"
        self._is_parallel = suffix.startswith(".p")
        self.paths = [path, *atomic.piece_paths(path, team.size * self._is_parallel)]
        if team.rank == 0:
            atomic.require_writable(path)
        if self._is_parallel:
            atomic.require_writable_pieces(team, path)

    def start(self, field: Field, types: dict[PointArray, Any]) -> list[Output]:
        """Collective. Return an output for each of this rank's pieces, to receive the results.

        `types` gives the NumPy type of each result that the file is to hold.
        """
        input, self._field = field.input, field
        if not isinstance(input, MeshInput):
            raise ValueError(f"cannot write {self.path}: it is for a mesh, and the input is a grid")
        self._input, self._data = input, shallow_copy(input.data)
        self._leaves = [leaf.dataset for leaf in leaves_of(self._data)]
        are_polydata = self._team.allgather([leaf.IsA("vtkPolyData") for leaf in self._leaves])
        if self._kind == "PolyData" and not all(map(all, are_polydata)):
            raise ValueError(f"cannot write {self.path}: an unstructured grid needs .vtu or .pvtu")
        if not self._is_parallel and any(are_polydata[1:]):
            raise ValueError(
                f"cannot write {self.path}: the mesh lies on several ranks, so it needs "
                f".p{self.path.suffix[1:]}"
            )
        # A magnitude cannot be written back into its vectors, so it gets a new array, as it does in
        # the filter.
        is_magnitude = input.component_suffix == "_Magnitude"
        if list(types) == [VALUES] and input.name and not is_magnitude:
            self._outputs = list(map(self._copy_of_the_field, range(len(self._leaves))))
            return self._outputs
        values_name = (input.name or "field") + input.component_suffix
        for name in (array.name or values_name for array in types):
            if any(leaf.GetPointData().HasArray(name) for leaf in self._leaves):
                input.warnings.add(f"in {self.path.name}, a result replaces the array {name!r}")
        self._outputs = (arrays := PointArrays(input)).outputs_for(types)
        arrays.attach(self._data, input.association, values_name)
        return self._outputs

    def _copy_of_the_field(self, number: int) -> Output:
        """Replace a piece's field by a copy. Return an output that views the chosen component."""
        input, data = self._input, self._leaves[number].GetPointData()
        array, box = _copy_of(data.GetArray(input.name)), input.pieces[number].box
        data.AddArray(array)
        if not input.component_suffix:
            data.SetActiveScalars(input.name)
        component = int(input.component_suffix[1:] or 0)
        return Output(box, {VALUES: to_numpy(array).reshape(*box.shape, -1)[..., component]})

    def finish(self, runtime: Runtime) -> None:
        """Collective. Write the file, once the outputs of `start` are filled."""
        team = self._team
        self._number_points()
        self._match_arrays()
        mesh = self._appended()
        if self._is_parallel:
            _widen_bits(mesh)
        has_faces = any(team.allgather(mesh_xml.has_polyhedra(mesh)))
        document = mesh_xml.document_of(runtime, mesh, has_faces and mesh.GetNumberOfCells() > 0)
        if not self._is_parallel:
            team.agree()
            if team.rank == 0:
                with atomic.replacing(self.path) as draft:
                    mesh_xml.write(document, draft)
            return
        groups = team.allgather(mesh_xml.groups_in(document) if self._leaves else None)
        with atomic.replacing_pieces(team, self.path) as (piece, index):
            mesh_xml.write(document, piece)
            if index:
                paths = zip(self.paths[1:], groups, strict=True)
                sources = [path.name for path, theirs in paths if theirs]
                first = next(filter(None, groups))
                mesh_xml.write(mesh_xml.index_of(self._kind, first, sources), index)

    def _number_points(self) -> None:
        """Collective. Give the points global ids, if they lack them and a rank has several pieces.

        Those pieces share a file, and a reader needs the ids to join their points again.
        """
        mine = len(self._leaves), bool(self._leaves) and self._input.ids is None
        counts, lack_ids = zip(*self._team.allgather(mine), strict=True)
        if max(counts) > 1 and any(lack_ids):
            for number, _, ids in self._field.ids_in(self._outputs):
                data = self._leaves[number].GetPointData()
                # Unmark any old ids, so that they stay as a plain array.
                data.SetActiveAttribute(-1, data.GLOBALIDS)
                data.SetGlobalIds(copy_of("GlobalPointIds", ids))

    def _match_arrays(self) -> None:
        """Collective. Give all pieces the same arrays, as one file or one index needs.

        Flags that only some pieces have are filled in. Any other such array is dropped, with a
        warning.
        """
        for association in "points", "cells":
            mine = [_array_types_in(attributes(leaf, association)) for leaf in self._leaves]
            pieces = [forms for theirs in self._team.allgather(mine) for forms in theirs]
            for name in sorted(set().union(*pieces), key=str):
                if len({forms.get(name) for forms in pieces}) == 1:
                    continue
                for leaf in self._leaves:
                    if name in _DEFAULTS:
                        _set_flags(leaf, association, name)
                    else:
                        attributes(leaf, association).RemoveArray(name)
                if name not in _DEFAULTS:
                    self._input.warnings.add(
                        f"{self.path.name} lacks the {association[:-1]} array {name!r}, since the "
                        "pieces of the mesh do not all have it, with one type"
                    )

    def _appended(self) -> Any:
        """Return this rank's pieces as one data set of the file's kind. No points are merged."""
        if len(self._leaves) == 1 and self._leaves[0].IsA(f"vtk{self._kind}"):
            return self._leaves[0]
        appending = vtkAppendPolyData() if self._kind == "PolyData" else vtkAppendFilter()
        if not self._leaves:
            return appending.GetOutput()
        given = [leaf.GetPointData().GetGlobalIds() for leaf in self._leaves]
        name = given[0].GetName() if all(each is not None for each in given) else None
        # Unmark the global ids, or VTK's filter would drop them or merge points by them.
        for leaf in self._leaves:
            leaf.GetPointData().SetActiveAttribute(-1, leaf.GetPointData().GLOBALIDS)
            appending.AddInputData(leaf)
        appending.Update()
        mesh = appending.GetOutput()
        mesh.GetPointData().SetActiveGlobalIds(name or "")
        mesh.GetFieldData().ShallowCopy(self._input.field_data)
        return mesh


def _array_types_in(data: Any) -> dict[str, tuple[int, int]]:
    """Return {name: (VTK's type, number of components)} for the arrays of point or cell data."""
    arrays = map(data.GetAbstractArray, range(data.GetNumberOfArrays()))
    named = (array for array in arrays if array.GetName())
    return {a.GetName(): (a.GetDataType(), a.GetNumberOfComponents()) for a in named}


def _widen_bits(mesh: Any) -> None:
    """Turn arrays of bits into bytes, since ParaView 5.11's parallel readers copy no bits."""
    for data in mesh.GetPointData(), mesh.GetCellData():
        for array in map(data.GetAbstractArray, range(data.GetNumberOfArrays())):
            if array.IsA("vtkBitArray") and array.GetName():
                data.AddArray(_copy_of(array))


def _copy_of(given: Any) -> Any:
    """Copy a numeric array with its components' names and its units. Bits become bytes."""
    array = copy_of(given.GetName(), to_numpy(given))
    array.CopyComponentNames(given)
    if given.HasInformation():
        array.CopyInformation(given.GetInformation(), 1)
    return array


def _set_flags(leaf: Any, association: str, name: str) -> None:
    """Give a piece this array of flags in bytes: its own values, or else the default."""
    data = attributes(leaf, association)
    count = leaf.GetNumberOfPoints() if association == "points" else leaf.GetNumberOfCells()
    given = data.GetArray(name)
    flags = np.full(count, _DEFAULTS[name], np.int64) if given is None else to_numpy(given)
    data.AddArray(copy_of(name, (flags if name == GHOSTS else flags != 0).astype(np.uint8)))
