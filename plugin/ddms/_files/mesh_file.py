"""A mesh with results at its points, as .vtu, .vtp or their parallel forms."""

from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules import vtkIOXML
from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkAppendPolyData

from ddms._analysis import ids_in
from ddms._files import atomic, vtk_xml
from ddms._input.inputs import Input, MeshInput
from ddms._input.outputs import Output
from ddms._parallel.runtime import Runtime
from ddms._parallel.team import Team
from ddms._vtk.arrays import columns_in, copy_of, to_numpy
from ddms._vtk.composites import leaves_of, shallow_copy
from ddms._vtk.region_outputs import new_outputs


class MeshFile:
    """It is used as a `VolumeFile` is."""

    holds_several = True

    def __init__(self, team: Team, path: Path) -> None:
        self._team, self.path, suffix = team, path, path.suffix.lower()
        self._kind = "PolyData" if suffix.endswith("vtp") else "UnstructuredGrid"
        self._is_parallel = suffix.startswith(".p")
        self.paths = [path, *atomic.piece_paths(path, team.size * self._is_parallel)]
        if team.rank == 0:
            atomic.require_writable(path)
        if self._is_parallel:
            atomic.require_writable_pieces(team, path)

    def start(self, input: Input, types: dict[str, Any]) -> list[Output]:
        """Collective. Room for arrays of these names and types."""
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
        types = {name: np.uint8 if dtype is bool else dtype for name, dtype in types.items()}
        self._outputs = new_outputs(self._data, input, types)
        return self._outputs

    def finish(self, runtime: Runtime) -> None:
        """Collective."""
        team, mesh = self._team, self._appended(runtime)
        if not self._is_parallel:
            team.agree()
            if team.rank == 0:
                with atomic.replacing(self.path) as draft:
                    self._write(mesh, draft)
            return
        headers = team.allgather(_header_of(mesh) if self._leaves else None)
        with atomic.replacing_pieces(team, self.path) as (piece, index):
            self._write(mesh, piece)
            if index:
                paths = zip(self.paths[1:], headers, strict=True)
                pieces = [{"Source": path.name} for path, header in paths if header]
                groups, roles = next(filter(None, headers))
                vtk_xml.write_index(
                    index, self._kind, {}, groups, pieces, roles={"PointData": roles}
                )

    def _appended(self, runtime: Runtime) -> Any:
        """Pieces that share a file get global ids, by which their common points join again."""
        if max(self._team.allgather(len(self._leaves))) > 1 and self._input.ids is None:
            for number, _, ids in ids_in(runtime, self._input, self._outputs):
                self._leaves[number].GetPointData().SetGlobalIds(copy_of("GlobalPointIds", ids))
        if len(self._leaves) == 1 and self._leaves[0].IsA(f"vtk{self._kind}"):
            return self._leaves[0]
        appending = vtkAppendPolyData() if self._kind == "PolyData" else vtkAppendFilter()
        given = [leaf.GetPointData().GetGlobalIds() for leaf in self._leaves]
        name = given[0].GetName() if given and all(each is not None for each in given) else None
        for leaf in self._leaves:  # Otherwise the filter would drop the ids, or merge by them.
            leaf.GetPointData().SetActiveAttribute(-1, leaf.GetPointData().GLOBALIDS)
            appending.AddInputData(leaf)
        if self._leaves:
            appending.Update()
            appending.GetOutput().GetPointData().SetActiveGlobalIds(name or "")
        return appending.GetOutput()

    def _write(self, mesh: Any, path: Path) -> None:
        """By way of memory, since VTK's writer crashes on a full disk."""
        writer = getattr(vtkIOXML, f"vtkXML{self._kind}Writer")()
        writer.SetInputData(mesh)
        writer.SetHeaderTypeToUInt64()
        writer.SetDataModeToBinary()
        writer.SetCompressionLevel(1)
        writer.WriteToOutputStringOn()
        if not writer.Write():
            raise OSError(f"cannot write {self.path}: VTK's writer gave up")
        text = writer.GetOutputString()
        path.write_bytes(text if isinstance(text, bytes) else text.encode())


def _header_of(mesh: Any) -> tuple[vtk_xml.Groups, dict[str, str]]:
    """Its arrays without their rows, and which of the points' are the scalars and the ids."""
    data = mesh.GetPointData()
    groups = {
        "PointData": columns_in(data),
        "CellData": columns_in(mesh.GetCellData()),
        "Points": {"Points": to_numpy(mesh.GetPoints().GetData())},
    }
    roles = {"Scalars": data.GetScalars(), "GlobalIds": data.GetGlobalIds()}
    return (
        {tag: {name: a[:0] for name, a in arrays.items()} for tag, arrays in groups.items()},
        {role: array.GetName() for role, array in roles.items() if array is not None},
    )
