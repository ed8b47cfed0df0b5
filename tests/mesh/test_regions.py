"""`segment` and `simplify` on meshes, against their definition, on any tiles and ranks."""

import numpy as np
import pytest
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

import ddms
import definitions
import grids
import meshes
import oracle
import tuned
from ddms._analyses.segmentation import IS_CORE, LABEL, SEGMENTATION
from ddms._analyses.simplification import SIMPLIFICATION
from ddms._input.outputs import VALUES, Output
from ddms._options import EXTREMA, Options, Selection
from ddms._parallel.team import join
from ddms._vtk.inputs import input_of
from mesh.test_pairs import CASES, share_of, tuning_for, values_for
from ranks import on_ranks

LEAST = 0.2


def field_for(mesh, seed):
    values = values_for(mesh, seed).astype("f8" if seed % 2 else "f4")
    return np.where(oracle.noise(len(values), seed + 1) < (seed % 3 == 0) / 5, np.nan, values)


def results_on(comm):
    found = []
    for kind, seed in CASES:
        mesh = meshes.random_mesh(kind, seed)
        data, points = share_of(comm, mesh, field_for(mesh, seed), seed, has_ids=True)
        least = {"min_persistence": LEAST}
        with join(comm) as team:
            input = input_of(team, data, None, Selection("f"))
            tuning = tuning_for(np.random.default_rng(seed)) | {"team": team}
            names = LABEL, IS_CORE, VALUES
            wanted = [{name: np.zeros(p.box.shape) for name in names} for p in input.pieces]

            def outputs_for(types, pieces=input.pieces, wanted=wanted):
                each = zip(pieces, wanted, strict=True)
                return [Output(p.box, {name: own[name] for name in types}) for p, own in each]

            options = Options(**least, superlevel=seed > 5, in_space=True)
            regions = tuned.analyse(SEGMENTATION, input, options, outputs_for, **tuning)
            options = Options(**least, extrema=EXTREMA[seed % 3])
            tuned.analyse(SIMPLIFICATION, input, options, outputs_for, **tuning)
        arrays = [np.vstack([*own.values()])[:, 0] for own in wanted]
        columns = ["size", "core_size", "centroid", "bounds", "volume", "core_volume"]
        columns += ["centroid_in_space", "bounds_in_space"]
        table = dict(zip(columns, sum(regions.measures[:2], ()), strict=True))
        found.append((table, list(zip(points, arrays, strict=True))))
    return found


def tables_on(ranks):
    by_rank = on_ranks(ranks, results_on)
    for (kind, seed), shares in zip(CASES, zip(*by_rank, strict=True), strict=True):
        values = field_for(mesh := meshes.random_mesh(kind, seed), seed)
        edges, valid = meshes.edges_of(mesh), meshes.used(mesh)
        order = definitions.sweep_order(values, valid, seed > 5)
        labels, _, is_core = definitions.regions(values, order, edges, LEAST)
        field = definitions.simplified(values, valid, edges, LEAST, EXTREMA[seed % 3])
        for points, arrays in (piece for _, pieces in shares for piece in pieces):
            wanted = np.array([labels, is_core, field])[:, points]
            assert np.array_equal(arrays, wanted, equal_nan=True), (kind, seed)
        table = {name: np.concatenate([t[name] for t, _ in shares]) for name in shares[0][0]}
        assert np.array_equal(table["size"], np.bincount(labels)[1:])
        assert np.array_equal(table["core_size"], np.bincount(labels, is_core)[1:])
        for label, bounds in enumerate(table["bounds_in_space"], 1):
            own = mesh.points[labels == label]
            assert np.array_equal(bounds.T, [own.min(axis=0), own.max(axis=0)])
        yield kind, seed, table


@pytest.fixture(scope="module")
def alone():
    return list(tables_on(1))


@pytest.mark.parametrize("ranks", [2, 3])
def test_any_ranks_give_the_regions_of_the_definition_and_the_same_measures(alone, ranks):
    for (_, _, table), (_, _, wanted) in zip(tables_on(ranks), alone, strict=True):
        for name in "volume", "core_volume", "centroid_in_space", "centroid", "bounds":
            assert np.allclose(table[name], wanted[name], rtol=1e-11, atol=1e-14)


def test_the_regions_fill_the_mesh(alone):
    for kind, seed, table in alone:
        if seed % 3 and kind != "closed volume":
            mesh, dimension = meshes.random_mesh(kind, seed), meshes.KINDS[kind][1]
            cells = {tuple(meshes.points_of(cell)): cell for cell in mesh.tidy}.values()
            (sizes := vtkCellSizeFilter()).SetInputData(meshes.dataset(mesh.points, cells))
            sizes.Update()
            each = grids.columns_of(sizes.GetOutput().GetCellData())
            total = np.abs(each[["Length", "Area", "Volume"][dimension - 1]]).sum()
            if kind != "solids" or any(cell[0] > 9 for cell in cells):
                assert table["volume"].sum() == pytest.approx(total), (kind, seed)


def test_the_functions_on_a_grid_as_a_mesh():
    values, cells = oracle.noise((20, 21, 22)), oracle.top_simplices((20, 21, 22)).T
    points = np.indices(values.shape).reshape(3, -1).T * [1, 2, 3]
    asked = {"min_persistence_share": 0.3, "mask": values < 0.99}
    on_mesh = asked | {"cells": cells, "mask": asked["mask"].ravel()}
    assert np.array_equal(
        ddms.simplify(values.ravel(), **on_mesh), ddms.simplify(values, **asked).ravel()
    )
    wanted, found = ddms.segment(values, **asked), ddms.segment(values.ravel(), **on_mesh)
    assert np.array_equal(found.labels, wanted.labels.ravel()) and len(found) > 10
    assert np.array_equal(found.is_core, wanted.is_core.ravel()) and found.volumes is None
    ids = np.flatnonzero(found.labels == 2)
    assert found.bounds[1].tolist() == [[ids[0], ids[-1]]] and found.centroids[1] == ids.mean()
    whole = ddms.segment(values.ravel(), cells=cells, points=points, min_persistence=2)
    assert whole.volumes == pytest.approx([19 * 40 * 63])
    assert whole.centroids[0] == pytest.approx([9.5, 20, 31.5])
