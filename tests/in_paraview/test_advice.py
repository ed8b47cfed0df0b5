"""What the filter's errors advise for other types of data works in ParaView, on any ranks."""

import numpy as np

import ddms
import oracle
from launch import SCRIPTS
from pvbatches import found_in, pvbatch


def follow_the_advice(paraview, folder, advice, *arguments):
    """Returns the diagrams that came of it, which are the same on one rank and on two."""
    found = []
    for ranks in 1, 2:
        (saved := folder / str(ranks)).mkdir()
        result = pvbatch(paraview, ranks, SCRIPTS / "advice.py", *arguments, cwd=saved)
        (error,) = (line for line in result.stderr.splitlines() if advice in line)
        assert error.endswith(advice) and not (saved / "refused.pvtu").exists()
        offered = found_in(result)
        assert offered and all(is_on and label in advice for label, is_on in offered.items())
        diagrams = {path.stem: ddms.load(path) for path in saved.glob("*.pvtu")}
        found.append({name: oracle.rows(diagram) for name, diagram in diagrams.items()})
    assert found[0] == found[1]
    return diagrams


def has_no_hole(diagram):
    return len(diagram) > 1 and diagram.dimension[~diagram.is_finite].tolist() == [0]


def test_amr(paraview, data, tmp_path):
    advice = "Choose one with Extract Block, or join them with Resample To Image"
    path = data / "enzo" / "moving7_0010.hierarchy"
    diagrams = follow_the_advice(paraview, tmp_path, advice, "amr", path)
    assert has_no_hole(diagrams["resampled"]) and len(diagrams["level"]) > 100


def test_a_hyper_tree_grid(paraview, tmp_path):
    advice = "HyperTreeGrid To UnstructuredGrid to it first, and then Resample To Image"
    diagrams = follow_the_advice(paraview, tmp_path, advice, "trees")
    assert has_no_hole(diagrams["alone"]) and has_no_hole(diagrams["in a block"])


def test_a_table(paraview, tmp_path):
    values, path = oracle.noise((4, 5, 6)), tmp_path / "table.csv"
    rows = np.reshape([*np.indices(values.shape), values], (4, -1)).T
    np.savetxt(path, rows, delimiter=",", header="z,y,x,f", comments="")
    advice = "Table To Structured Grid to it first"
    diagrams = follow_the_advice(paraview, tmp_path, advice, "table", path)
    assert oracle.rows(diagrams["grid"]) == oracle.expected(values)
