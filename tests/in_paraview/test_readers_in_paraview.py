"""What ParaView's own readers give: composites, AMR, and netCDF with a fill."""

import netCDF4
import numpy as np
import pytest
from vtkmodules.vtkCommonDataModel import vtkImageData

import ddms
import grids
import launch
import oracle
from filters.test_composites import BOXES, F, tile
from pvbatches import own_pvbatch, pvbatch

COARSE, FINE = oracle.noise((8, 8, 8), 2), oracle.noise((8, 8, 4), 3)
PATCHES = [np.s_[:4, :, :], np.s_[4:, :4, :]]  # An L, from the fine cell (4, 4, 4).


def listing(kind, body, attributes=""):
    return f'<VTKFile type="{kind}" version="1.1"><{kind} {attributes}>{body}</{kind}></VTKFile>'


def write_tiles(folder):
    pieces = ""
    for number, box in enumerate(BOXES):
        grids.write(tile(box, "extent"), folder / f"t{number}.vti")
        pieces += f'<DataSet index="{number}" file="t{number}.vti"/>'
    (folder / "tiles.vtm").write_text(listing("vtkMultiBlockDataSet", pieces))
    (folder / "tiles.vtpd").write_text(listing("vtkPartitionedDataSet", pieces))
    parts = f'<Partitions index="0">{pieces}</Partitions>'
    (folder / "tiles.vtpc").write_text(listing("vtkPartitionedDataSetCollection", parts))


def write_plot3d(folder):
    sizes = np.array(F.shape[::-1], "<i4").tobytes()
    points = np.indices(F.shape)[::-1] ** 1.2
    (folder / "a.xyz").write_bytes(sizes + points.astype("<f4").tobytes())
    (folder / "a.q").write_bytes(sizes + np.ones(4, "<f4").tobytes() + F.tobytes() * 5)


def write_levels(folder):
    def patch(name, values, low, spacing):
        image = vtkImageData()
        image.SetDimensions(np.add(values.shape[::-1], 1))
        image.SetSpacing([spacing] * 3)
        image.SetOrigin(np.multiply(low[::-1], spacing))
        grids.add_array(image.GetCellData(), "f", values)
        grids.write(image, folder / f"{name}.vti")
        box = " ".join(map(str, grids.extent_of(values.shape, low)))
        return f'<DataSet index="{name[1]}" amr_box="{box}" file="{name}.vti"/>'

    fine = patch("f0", FINE[PATCHES[0]], (4, 4, 4), 0.5) + patch(
        "f1", FINE[PATCHES[1]], (8, 4, 4), 0.5
    )
    body = f'<Block level="0" spacing="1 1 1">{patch("c0", COARSE, (0, 0, 0), 1)}</Block>'
    body += f'<Block level="1" spacing="0.5 0.5 0.5">{fine}</Block>'
    text = listing("vtkOverlappingAMR", body, 'origin="0 0 0" grid_description="XYZ"')
    (folder / "levels.vthb").write_text(text)


@pytest.fixture(scope="module", params=[1, 3])
def saved(request, paraview, tmp_path_factory):
    folder = tmp_path_factory.mktemp("composites")
    for write in write_tiles, write_plot3d, write_levels:
        write(folder)
    result = pvbatch(paraview, request.param, launch.SCRIPTS / "composites.py", folder)
    return {p.stem: oracle.rows(ddms.load(p)) for p in folder.glob("*.pvtu")}, result.stderr


@pytest.mark.parametrize("name", ["vtm", "vtpd", "vtpc", "plot3d"])
def test_tiles_need_no_resampling(saved, name):
    assert saved[0].get(name) == oracle.expected(F), saved[1]


def test_unrelated_grids_are_named_and_what_extract_block_leaves_works(saved):
    diagrams, errors = saved
    assert "unrelated" not in diagrams and "ddms: the blocks 'calm', 'rough' are not" in errors
    assert diagrams["chosen"] == diagrams["wavelet"]


def test_levels_are_named_and_each_works_alone(saved, request):
    (diagrams, errors), refined = saved, np.zeros(FINE.shape, bool)
    assert "levels" not in diagrams and "ddms: the blocks 'Level 0', 'Level 1' are not" in errors
    for patch in PATCHES:
        refined[patch] = True
    assert diagrams["level1"] == oracle.expected(FINE, refined)
    visible = np.ones(COARSE.shape, bool)
    visible[2:6, 2:6, 2:4] = ~refined[::2, ::2, ::2]
    assert diagrams["level0 whole"] == oracle.expected(COARSE)
    # ParaView 5.11's reader blanks the refined cells on one rank only.
    is_alone = request.node.callspec.params["saved"] == 1
    assert diagrams["level0"] in [
        oracle.expected(COARSE, v) for v in [visible, None][: 2 - is_alone]
    ]


def test_the_netcdf_reader_with_a_fill_names_the_property(paraview, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        axes = [file.createDimension(*each) for each in zip("zyx", F.shape, strict=True)]
        file.createVariable("f", "f4", axes, fill_value=1e20)[:] = np.ma.masked_less(F, 0.1)
    script = "from paraview.simple import *\nsource = NetCDFReader(FileName=['a.nc'])\n"
    (tmp_path / "a.py").write_text(script + "DDMSPersistenceDiagram(source).UpdatePipeline()")
    errors = own_pvbatch(paraview, 2, "a.py", cwd=tmp_path).stderr
    assert errors.count("tick Use Fill Value, and set Fill Value to 1e+20") == 1
