"""The warm-up compiles every kernel in every form, so that no request waits for a compiler."""

import importlib
import pkgutil

import numpy as np
from numba.core.dispatcher import Dispatcher

import ddms
import ddms_filter
import ddms_kernels
import fields
import meshes
import oracle
from ddms import _warm_up
from features.test_places import KINDS, placed
from formats import NUMBERS
from grids import new_filter
from ranks import on_ranks


def signatures():
    """Those that this process has loaded or compiled, for each kernel."""
    found = pkgutil.walk_packages(ddms_kernels.__path__, "ddms_kernels.")
    members = (m for each in found for m in vars(importlib.import_module(each.name)).values())
    kernels = (member for member in members if isinstance(member, Dispatcher))
    return {f"{k.__module__}.{k.__name__}": {*map(str, k.signatures)} for k in kernels}


def requests(comm, folder):
    """As many kinds as there are, in every type of value."""
    cells = oracle.top_simplices((4, 5, 6)).T
    for number, dtype in enumerate([*NUMBERS, "f2", ">i2", "?"]):
        values = oracle.noise((8, 9, 10), number, 100).astype(dtype)
        construction, superlevel = ["freudenthal", "V", "T"][number % 3], number % 2 == 1
        shared = {"comm": comm, "construction": construction, "periodic": number % 4 == 0}
        for field in values, values[0], values[0, 0]:
            mask = {"mask": field != 3} if number % 5 < 2 else {}
            own = {"offset": [0] * field.ndim} | shared | mask
            order = {"order": oracle.noise(field.shape, 1, [None, 9][number % 2])}
            ddms.persistence_diagram(field, cycles=2, superlevel=superlevel, **own).gather(comm)
            ddms.persistence_diagram(field, **own, **order)
            ddms.segment(field, min_persistence=1, superlevel=superlevel, **own, **order)
            ddms.segment(field, min_persistence=1, **own)
            ddms.simplify(field, min_persistence=1, **own)
            ddms.merge_tree(field, min_persistence=1, measure={"other": field}, **own, **order)
            ddms.filaments(field, min_persistence=1, superlevel=superlevel, **own, **order)
            ddms.persistence_diagram(field, construction=construction)
        on_mesh = {"cells": cells[comm.rank :: comm.size].astype(["i4", "i8", "u2"][number % 3])}
        on_mesh |= {"comm": comm, "offset": [0], "min_persistence": 1}
        points, order = oracle.noise((120, 3)), oracle.noise(120, 1, [None, 9][number % 2])
        ddms.segment(values.flat[:120], points=points, order=order, **on_mesh)
        ddms.segment(values.flat[:120], **on_mesh)
        ddms.simplify(values.flat[:120], **on_mesh)
        ddms.merge_tree(values.flat[:120], points=points, order=order, **on_mesh)
        ddms.filaments(values.flat[:120], points=points, order=order, **on_mesh)
    many = ddms.persistence_diagram(fields.random(48), comm=comm, offset=(0, 0, 0))
    many.save(folder / "many.csv", comm)
    ddms.persistence_diagram(fields.lattice(40, 2, 1), superlevel=True, construction="V", threads=1)
    larger = oracle.top_simplices((24, 24, 24)).T
    for shuffled in larger, np.random.default_rng(0).permutation(larger).astype("i4"):
        ddms.persistence_diagram(oracle.noise(24**3), cells=shuffled, threads=2)
    data = [placed(kind, 1, np.eye(3), np.zeros(3))[0] for kind in KINDS]
    for mesh in map(meshes.random_mesh, meshes.KINDS, range(99)):
        data.append(meshes.dataset(mesh.points, mesh.cells, f=oracle.noise(len(mesh.points))))
    for each in data:
        for kind in map(vars(ddms_filter).get, ddms_filter.__all__):
            new_filter(each, kind, ScalarField="f", Communicator=comm).Update()
    new_filter(data[0], Cycles=2, Communicator=comm).Update()


def before_and_after(comm, folder):
    for group in _warm_up.GROUPS:
        _warm_up.run(group)
    before = signatures()
    requests(comm, folder)
    return before, signatures()


def test_every_kernel_is_reached_and_no_request_needs_another_form(tmp_path):
    for before, after in on_ranks(2, before_and_after, tmp_path, fresh=True):
        assert len(before) > 80 and not [name for name, forms in before.items() if not forms]
        assert not {
            name: forms - before[name] for name, forms in after.items() if forms - before[name]
        }
