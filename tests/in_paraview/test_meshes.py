"""Meshes under pvbatch give GUDHI's intervals on 1, 2 and 3 ranks."""

import shutil

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOLegacy import vtkDataSetWriter

import ddms
import grids
import meshes
import oracle
from launch import SCRIPTS
from mesh.test_borders import sorted_intervals
from mesh.test_pairs import intervals
from pvbatches import pvbatch


def diagrams_by_ranks(paraview, folder, inputs, *arguments):
    """For each mesh. It checks their intervals."""
    for ranks in 1, 2, 3:
        (folder / str(ranks)).mkdir()
        result = pvbatch(
            paraview, ranks, SCRIPTS / "meshes.py", folder / str(ranks), inputs, *arguments
        )
        assert "ddms:" not in result.stderr and "compiling" not in result.stdout
    found = {}
    for path in (folder / "1").glob("*.txt"):
        grid = grids.read(path.with_name(f"{path.stem} input.vtu"))
        values = vtk_to_numpy(grid.GetPointData().GetArray(path.read_text()))
        wanted = intervals(meshes.expected_of(grid, values, values == values), values)
        found[path.stem] = [ddms.load(folder / ranks / f"{path.stem}.pvtu") for ranks in "123"]
        for ranks, d in enumerate(found[path.stem], 1):
            rows = sorted(zip(d.dimension, d.birth, d.death, d.is_finite, strict=True))
            assert [row for row in rows if not row[3] or row[1] != row[2]] == wanted, (path, ranks)
    return found


def test_what_filters_give(paraview, tmp_path):
    mesh, writer = meshes.random_mesh("solids", 4), vtkDataSetWriter()
    assert any(kind == meshes.POLYHEDRON for kind, _ in mesh.cells)
    cells = [cell for cell in mesh.cells if len(meshes.points_of(cell)) == 8]
    grid, _ = meshes.piece(
        mesh._replace(cells=cells), oracle.noise(999), range(len(cells)), has_ids=False
    )
    writer.SetFileVersion(42)
    grids.write(grid, tmp_path / "polyhedra.vtk", lambda: writer)
    assert len(diagrams_by_ranks(paraview, tmp_path, tmp_path)) == 5
    tables = [np.genfromtxt(tmp_path / n / "regions.csv", delimiter=",", names=True) for n in "123"]
    assert len(tables[0]) > 3
    assert all(table["Volume"] == pytest.approx(tables[0]["Volume"]) for table in tables)


def test_real_meshes(paraview, data, tmp_path):
    grids.write(grids.read(data / "fertility.vtu"), tmp_path / "fertility.vtu")
    shutil.copytree(data / "cavity", tmp_path / "cavity")
    (tmp_path / "cavity" / "case.foam").touch()
    for name in "post.vtk", "disk_out_ref.ex2":
        shutil.copy(data / name, tmp_path)
    found = diagrams_by_ranks(paraview, tmp_path, tmp_path, "real")
    assert len(found) == 4
    for diagram in found["fertility"]:
        assert np.bincount(diagram.dimension[~diagram.is_finite]).tolist() == [1, 8, 1]


def test_oblique_cuts_have_the_intervals_of_one_rank(paraview, tmp_path):
    for ranks in "123":
        (tmp_path / ranks).mkdir()
        said = pvbatch(paraview, int(ranks), SCRIPTS / "oblique_cuts.py", tmp_path / ranks).stderr
        assert "ddms:" not in said
    names = [path.name for path in (tmp_path / "1").glob("*.pvtu")]
    assert len(names) == 9 and len(ddms.load(tmp_path / "3" / "slice0.pvtu")) == 93
    for name in names:
        alone, *others = (ddms.load(tmp_path / ranks / name) for ranks in "123")
        for diagram in others:
            assert diagram.betti(np.inf).tolist() == [1, *[0] * (len(alone.betti(0)) - 1)], name
            np.testing.assert_allclose(
                sorted_intervals(diagram), sorted_intervals(alone), atol=2e-3, err_msg=name
            )
