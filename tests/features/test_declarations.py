"""What each analysis declares, held against the hand-written parts of the front ends."""

import inspect
import re
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import ddms
import ddms_filter
import grids
import launch
import oracle
import surface
import tuned
from ddms import _warm_up
from ddms._analyses.diagram import DIAGRAM
from ddms._analyses.filaments import FILAMENTS
from ddms._analyses.merge_tree import MERGE_TREE
from ddms._analyses.segmentation import SEGMENTATION
from ddms._analyses.simplification import SIMPLIFICATION
from ddms._cli.main import _parser
from ddms._input.inputs import GridInput, by_index
from ddms._input.piece import Piece
from ddms._options import DEFAULTS, OFFERS, THRESHOLD, Options
from ddms._vtk import memo
from ddms._vtk.settings import Settings, properties_of
from ranks import on_ranks

F = oracle.noise((8, 9, 10))
FRONT_ENDS = [
    (DIAGRAM, ddms.persistence_diagram, "compute", ddms_filter.DDMSPersistenceDiagram),
    (SIMPLIFICATION, ddms.simplify, "simplify", ddms_filter.DDMSSimplification),
    (SEGMENTATION, ddms.segment, "segment", ddms_filter.DDMSSegmentation),
    (MERGE_TREE, ddms.merge_tree, "tree", ddms_filter.DDMSMergeTree),
    (FILAMENTS, ddms.filaments, "filaments", ddms_filter.DDMSFilaments),
]
each_analysis = pytest.mark.parametrize(
    ("analysis", "function", "command", "kind"), FRONT_ENDS, ids=[each[2] for each in FRONT_ENDS]
)
CHANGED = Options(
    dimensions=(1,),
    min_persistence=0.1,
    min_persistence_share=0.1,
    periodic=(True, False, False),
    in_space=True,
    superlevel=True,
    drop_zero_persistence=True,
    ignore_boundary=True,
    construction="V",
    cycles=2,
    strongest=3,
    loops=False,
    extrema="minima",
)


def test_every_filter_and_every_option_is_covered_here():
    assert {each[3].__name__ for each in FRONT_ENDS} == set(ddms_filter.__all__)
    assert CHANGED.changed() == list(DEFAULTS)
    assert {name for each in FRONT_ENDS for name in each[0].options} == set(DEFAULTS)


@each_analysis
def test_the_function_takes_the_declared_options_and_no_other(analysis, function, command, kind):
    parameters = inspect.signature(function).parameters
    assert parameters.keys() & DEFAULTS.keys() == set(analysis.options) - {"in_space"}
    assert ("order" in parameters) == analysis.takes_order
    for name in OFFERS.keys() & parameters.keys():
        assert parameters[name].default == DEFAULTS[name]
    for name in THRESHOLD:
        assert parameters[name].default == (None if analysis.needs_threshold else DEFAULTS[name])
    assert ("measure" in parameters) == analysis.measures


@each_analysis
def test_the_command_takes_the_declared_options_and_no_other(analysis, function, command, kind):
    given = vars(_parser().parse_args([command, "in", "-o", "out"]))
    without_a_flag = {"in_space", "min_persistence_share"}
    assert given.keys() & DEFAULTS.keys() == set(analysis.options) - without_a_flag
    assert ("order" in given) == analysis.takes_order


@each_analysis
def test_the_xml_has_the_declared_properties_and_no_other(analysis, function, command, kind):
    panel = surface.proxies()[f"filters/{kind.__name__}"]
    of_any = {name for each in FRONT_ENDS for name in properties_of(each[0])}
    assert panel.keys() & of_any == properties_of(analysis).keys()
    made = kind()
    for name in OFFERS.keys() & set(analysis.options):
        default = panel[OFFERS[name].property][2]
        getattr(made, f"Set{OFFERS[name].property}")(int(default))
    assert made._settings.offered == Settings().offered


@each_analysis
def test_an_option_that_is_not_declared_is_refused(analysis, function, command, kind):
    input = GridInput([Piece(F)], F.shape, by_index)
    unknown = DEFAULTS.keys() - set(analysis.options)
    assert unknown
    for name in unknown:
        options = replace(Options(), **{name: getattr(CHANGED, name)})
        with pytest.raises(ValueError, match=f"the {analysis.name} has no option {name}"):
            tuned.analyse(analysis, input, options)
    assert set(analysis.kernels(CHANGED)) <= _warm_up.GROUPS.keys()


def test_only_the_opening_and_the_files_ask_which_kind_an_input_is():
    package = launch.ROOT / "plugin" / "ddms"
    asking = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        if re.search(r"isinstance\([^)]*\b(Grid|Mesh)(Input|Field)\b", path.read_text())
    }
    assert {path for path in asking if not path.startswith("_files/")} == {"_domains/opening.py"}


# Each step is a change of properties, and whether the filter must then compute again.
TOURS = {
    "DDMSMergeTree": [({"Dendrogram": 1}, False), ({"Strongest": 4}, True)],
    "DDMSFilaments": [({"Smoothing": 3}, False), ({"Loops": 0}, True)],
    "DDMSPersistenceDiagram": [({"Gather": 1}, False), ({"EmbedInDomain": 1}, False)],
    "DDMSSimplification": [({"ResultArrayName": "g"}, False), ({"Extrema": 1}, True)],
    "DDMSSegmentation": [
        ({"LightUpCores": 1}, False),
        ({"Gather": 0}, False),
        ({"SuperlevelSets": 1}, True),
        ({"ThreadNumber": 1}, False),
    ],
}


def arrays_on_the_ports(made):
    made.Update()
    assert not made.errors
    outputs = map(made.GetOutputDataObject, range(made.GetNumberOfOutputPorts()))
    kinds = [data.GetAttributes(k) for data in outputs for k in (data.POINT, data.CELL, data.ROW)]
    return [grids.columns_of(kind) for kind in kinds if kind is not None]


def tours(comm):
    rank, size = (comm.rank, comm.size) if comm else (0, 1)
    start, stop = 8 * rank // size, 8 * (rank + 1) // size
    image = grids.image(F[start : stop + 1], (start, 0, 0))
    for name, tour in TOURS.items():
        kind, so_far = getattr(ddms_filter, name), {"MinimumPersistence": 0.3, "Communicator": comm}
        made = grids.new_filter(image, kind, **so_far)
        for change, must_compute in [({}, True), *tour]:
            for property, value in change.items():
                getattr(made, f"Set{property}")(value)
            with mock.patch.object(memo, "run", side_effect=memo.run) as spy:
                seen = arrays_on_the_ports(made)
            assert spy.called == must_compute, (name, change)
            fresh = grids.new_filter(image, kind, **(so_far := so_far | change))
            np.testing.assert_equal(seen, arrays_on_the_ports(fresh))
    return len(TOURS)


@pytest.mark.parametrize("ranks", [1, 2])
def test_showing_a_result_in_another_way_computes_nothing_again(ranks):
    assert ([tours(None)] if ranks == 1 else on_ranks(ranks, tours)) == [len(FRONT_ENDS)] * ranks
