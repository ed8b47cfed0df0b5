"""The filter among others: VTK's ways to name an array, streaming, and failures upstream."""

import numpy as np
import pytest
from vtkmodules.util.misc import calldata_type
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import VTK_STRING, vtkInformation
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkDataSetAttributes
from vtkmodules.vtkFiltersCore import vtkPassThrough, vtkResampleToImage
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

import ddms
import grids
import oracle
from ranks import on_ranks

F, CELLS = oracle.noise((7, 8, 9)), oracle.noise((6, 7, 8), 1)
ON_CELLS, SCALARS = vtkDataObject.FIELD_ASSOCIATION_CELLS, vtkDataSetAttributes.SCALARS


def information(key, value):
    info = vtkInformation()
    info.Set(vtkDataObject.FIELD_ASSOCIATION(), ON_CELLS)
    info.Set(key, value)
    return info


@pytest.mark.parametrize(
    "arguments",
    [
        (0, 0, 0, ON_CELLS, SCALARS),
        (0, 0, 0, ON_CELLS, "f"),
        (0, 0, 0, "vtkDataObject::FIELD_ASSOCIATION_CELLS", "vtkDataSetAttributes::SCALARS"),
        (0, 0, 0, "vtkDataObject::FIELD_ASSOCIATION_CELLS", "f"),
        (0, 0, 0, ON_CELLS, vtkDataSetAttributes.VECTORS, 2),
        (0, information(vtkDataObject.FIELD_NAME(), "f")),
        (0, information(vtkDataObject.FIELD_ATTRIBUTE_TYPE(), SCALARS)),
        ("f", ON_CELLS),
        ("v", ON_CELLS, 2),
    ],
)
def test_every_way_to_name_the_array(arguments):
    image = grids.with_scalars(F)
    grids.add_array(image.GetCellData(), "f", CELLS)
    grids.add_array(image.GetCellData(), "v", np.stack([9 - CELLS * 3, -CELLS, CELLS], -1), 3)
    image.GetCellData().SetActiveScalars("f")
    image.GetCellData().SetActiveVectors("v")
    diagram = grids.new_filter(image)
    diagram.SetInputArrayToProcess(*arguments)
    assert grids.rows_of(grids.update(diagram)) == oracle.expected(CELLS)


def test_an_attribute_that_is_not_there():
    diagram = grids.new_filter(grids.with_scalars(F))
    diagram.SetInputArrayToProcess(0, 0, 0, ON_CELLS, SCALARS)
    with pytest.raises(grids.FilterFailed, match="the cells have no active scalars"):
        grids.update(diagram)


def test_a_writer_that_asks_for_four_pieces_gets_the_diagram_once(tmp_path):
    diagram, writer = grids.new_filter(grids.image(F)), vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(diagram.GetOutputPort(0))
    writer.SetNumberOfPieces(4)
    writer.SetFileName(str(tmp_path / "d.vtu"))
    writer.Write()
    assert oracle.rows(ddms.load(tmp_path / "d.vtu")) == oracle.expected(F)


def slab(comm):
    return grids.image(F[2 * comm.rank : 2 * comm.rank + 3], (2 * comm.rank, 0, 0))


def stream(comm):
    diagram, rows = grids.new_filter(slab(comm), Communicator=comm), []
    for piece in range(7 * comm.rank // 3, 7 * (comm.rank + 1) // 3):
        diagram.UpdatePiece(piece, 7, 0)
        rows += grids.rows_of(grids.arrays_of(diagram.GetOutputDataObject(0)))
    return rows


def test_ranks_that_are_asked_for_several_pieces_each():
    assert sorted(row for rows in on_ranks(3, stream) for row in rows) == oracle.expected(F)


class Fickle(VTKPythonAlgorithmBase):
    def __init__(self):
        super().__init__(inputType="vtkImageData", outputType="vtkImageData")
        self.fails_in = None

    def RequestInformation(self, *_):
        return int(self.fails_in != "information")

    def RequestData(self, _, inputs, outputs):
        self.GetOutputData(outputs, 0).ShallowCopy(self.GetInputData(inputs, 0, 0))
        return int(self.fails_in != "data")


def fail_upstream(comm):
    found = []
    for stage, has_consumer in ("data", False), ("data", True), ("information", False):
        source, consumer = Fickle(), vtkPassThrough()
        source.SetInputDataObject(slab(comm))
        source.fails_in = stage if comm.rank == 1 else None
        diagram = grids.new_filter(source, Communicator=comm)
        consumer.SetInputConnection(diagram.GetOutputPort(0))
        for _ in range(2):  # The second time, nothing has changed.
            (consumer if has_consumer else diagram).Update()
        errors, source.fails_in = diagram.errors.copy(), None
        diagram.errors.clear()
        source.Modified()
        found.append((errors, grids.rows_of(grids.update(diagram))))
    return found


def test_a_failure_upstream_on_one_rank_is_an_error_on_all():
    for case in zip(*on_ranks(3, fail_upstream, seconds=60), strict=True):
        errors, shares = zip(*case, strict=True)
        assert errors == (["ddms: a filter or reader upstream has failed (on rank 1)"],) * 3
        assert sorted(row for share in shares for row in share) == oracle.expected(F)


def test_a_resampled_surface_gets_a_warning():
    (sphere := vtkSphereSource()).Update()
    (resampled := vtkResampleToImage()).SetInputConnection(sphere.GetOutputPort())
    diagram, warnings = grids.new_filter(resampled, ScalarField="Normals"), []
    listen = calldata_type(VTK_STRING)(lambda _, __, text: warnings.append(text))
    diagram.AddObserver("WarningEvent", listen)
    grids.update(diagram)
    assert len(warnings) == 1 and "are missing, marked by vtkValidPointMask" in warnings[0]
