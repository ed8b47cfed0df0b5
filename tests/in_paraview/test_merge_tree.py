"""DDMS Merge Tree, with ParaView's own filters and writers downstream."""

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy

import ddms
import grids
import launch
import oracle
from pvbatches import pvbatch

F = oracle.noise((12, 9, 10))


@pytest.mark.parametrize("ranks", [1, 2])
def test_in_pvbatch_with_filters_downstream(ranks, paraview, tmp_path):
    grids.write(grids.image(F), tmp_path / "f.vti")
    printed = pvbatch(paraview, ranks, launch.SCRIPTS / "merge_tree.py", cwd=tmp_path)
    assert "ERR" not in printed.stderr and "WARN" not in printed.stderr
    tree = ddms.merge_tree(F, min_persistence=0.3)
    ids = grids.values_of(grids.read(tmp_path / "points.pvti"), "SegmentationId")
    assert np.array_equal(ids, tree.labels - 1)
    arcs = grids.columns_of(grids.read(tmp_path / "arcs.pvtu").GetCellData())
    assert np.array_equal(arcs["RegionSize"], tree.sizes)
    assert np.array_equal(arcs["f_Mean"], tree.statistics["values"].mean)
    heights = vtk_to_numpy(grids.read(tmp_path / "nodes.pvtu").GetPoints().GetData())[:, 1]
    assert np.array_equal(heights, np.append(tree.birth, F.max()))
