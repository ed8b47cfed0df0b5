"""What the command writes and prints."""

import os
import pty
import re
import signal
import sys
import time

import numpy as np
import pytest
from PIL import Image
from vtkmodules.vtkIOLegacy import vtkDataSetWriter

import ddms
import grids
import launch
import oracle
from ddms._cli.main import main
from ddms._files.diagrams.columns import COLUMNS
from grid.test_reference import REFERENCE
from ranks import on_ranks

VALUES = np.where(
    oracle.noise((12, 13, 14), 1) > 0.05, oracle.noise((12, 13, 14), levels=30) / 7, np.nan
)
SINGLE = [".vtu", ".csv", ".npz"]


@pytest.fixture
def field(tmp_path):
    (tmp_path / "in").mkdir()
    image = grids.image(VALUES)
    grids.add_array(image.GetFieldData(), "note", np.array([7]))
    return grids.write(image, tmp_path / "in" / "f.vti")


def write_all(comm, field):
    return [
        main(["compute", str(field), "-qo", str(field.with_name(f"à {comm.size}{extension}"))])
        for extension in [*SINGLE, ".pvtu"]
    ]


def test_every_output_on_any_number_of_ranks(field):
    for ranks in 1, 2, 5:
        assert on_ranks(ranks, write_all, field) == [[0] * 4] * ranks
        for extension in [*SINGLE, ".pvtu"]:
            saved = ddms.load(field.with_name(f"à {ranks}{extension}"))
            assert oracle.rows(saved) == oracle.expected(VALUES)
            assert np.array_equal(saved.birth, VALUES.flat[saved.birth_vertex])
            assert np.array_equal(saved.death, VALUES.flat[saved.death_vertex])
    for extension in SINGLE:
        assert len({field.with_name(f"à {n}{extension}").read_bytes() for n in (1, 2, 5)}) == 1


def test_the_summary(field, command, tmp_path):
    status, printed, error = command("compute", field, "-o", tmp_path / "d.VTU", "--timings")
    rows, lines = oracle.expected(VALUES), printed.splitlines()
    assert (status, error) == (0, "")  # No progress in a log.
    assert lines[0] == f"f: 14 x 13 x 12 points, {np.isnan(VALUES).sum()} left out"
    for d in range(3):
        finite, essential = (sum(r[0] == d and r[3] == kind for r in rows) for kind in (1, 0))
        assert lines[1 + d] == f"dimension {d}: {finite} finite pairs, {essential} essential"
    stages = [line.split()[0] for line in lines[5:-1]]
    assert stages == ["order", "gradient", "extrema", "saddles", "diagram", "output"]
    assert re.fullmatch(r"wrote .*d.VTU in \d+\.\d\d s", lines[-1])


def read_terminal(terminal, until):
    text, deadline = "", time.monotonic() + 100
    os.set_blocking(terminal, False)
    while until not in text and time.monotonic() < deadline:
        try:
            text += os.read(terminal, 4096).decode()
        except BlockingIOError:
            time.sleep(0.005)
    return text


def test_a_terminal_shows_progress_and_ctrl_c_leaves_no_file(tmp_path):
    np.save(tmp_path / "f.npy", oracle.noise((160, 160, 160)))
    terminal, device = pty.openpty()
    arguments = ["compute", tmp_path / "f.npy", "-o", tmp_path / "d.vtu"]
    with launch.started([*launch.DDMS, *arguments], stderr=device) as process:
        assert re.search(r"\[#+ *\] +\d+% extrema", read_terminal(terminal, "extrema"))
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert "ddms: interrupted" in read_terminal(terminal, "interrupted")
    assert os.listdir(tmp_path) == ["f.npy"]


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("absent/d.vtu", "No such file"),
        ("in/f.vti/d.pvtu", "Not a directory"),
        ("d.txt", "must end in"),
    ],
)
def test_a_bad_output_is_refused_before_the_input_is_read(
    output, message, field, command, tmp_path
):
    field.write_text("damaged")
    status, _, error = command("compute", field, "-o", tmp_path / output)
    assert status == 2 and message in error and output in error


@pytest.mark.parametrize("extension", [*SINGLE, ".pvtu"])
def test_a_full_disk_leaves_the_old_file(extension, field, tmp_path):
    output = tmp_path / f"d{extension}"
    output.write_text("old")
    limited = (
        "import resource, runpy; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000));"
        "runpy.run_module('ddms', run_name='__main__')"
    )
    result = launch.run(
        [sys.executable, "-Bc", limited, "compute", field, "-o", output], check=False
    )
    assert result.returncode == 2 and re.fullmatch(r"ddms: cannot write .*\n", result.stderr)
    assert output.read_text() == "old" and sorted(os.listdir(tmp_path)) == [output.name, "in"]


def test_compare(command, tmp_path):
    ttk, fewer = REFERENCE / "noise.ttk.vtu", REFERENCE / "noise.ignore_boundary.ttk.vtu"
    command("compute", REFERENCE / "noise.vti", "-o", tmp_path / "d.csv")
    header, *rows = (tmp_path / "d.csv").read_text().splitlines(keepends=True)
    (tmp_path / "shuffled.csv").write_text("".join([header, *reversed(rows)]))
    (tmp_path / "twice.csv").write_text("".join([header, *rows, rows[1]]))
    assert command("compare", tmp_path / "shuffled.csv", ttk) == (0, "the same 722 pairs\n", "")
    assert command("compare", tmp_path / "twice.csv", ttk)[0] == 1
    status, printed, _ = command("compare", fewer, tmp_path / "d.csv")
    assert status == 1 and printed.splitlines()[1:] == [
        f"dimension 2: 1 only in {tmp_path / 'd.csv'}",
        "  birth vertex 1980, death vertex 1743",
    ]


def test_compare_ignores_a_diagonal_for_each_rank(command, tmp_path):
    from vtkmodules.vtkFiltersCore import vtkAppendFilter

    append = vtkAppendFilter()
    for dimensions in "0", "1,2":
        part = tmp_path / f"{dimensions}.vtu"
        command("compute", REFERENCE / "noise.vti", "--dimensions", dimensions, "-o", part)
        append.AddInputData(grids.read(part))
    append.Update()
    both = grids.write(append.GetOutput(), tmp_path / "both.vtu")
    assert np.sum(grids.arrays_of(append.GetOutput())["PairType"] == -1) == 2
    assert command("compare", both, REFERENCE / "noise.ttk.vtu")[0] == 0


def test_compare_refuses_what_is_no_diagram(command, tmp_path):
    np.savez(tmp_path / "other.npz", dimension=[0])
    np.savez(tmp_path / "pickled.npz", dimension=np.array([{}]))
    (tmp_path / "cut.vtu").write_bytes((REFERENCE / "noise.ttk.vtu").read_bytes()[:9000])
    (tmp_path / "cut.csv").write_text(
        "dimension,birth,death,birth_vertex,death_vertex,is_finite\n0,1"
    )
    for path in tmp_path.iterdir():
        status, printed, error = command("compare", path, path)
        assert (status, printed, error.count("\n")) == (2, "", 1) and path.name in error


@pytest.mark.parametrize("extension", [*SINGLE, ".pvtu"])
def test_an_empty_diagram(extension, command, tmp_path):
    np.save(tmp_path / "f.npy", np.full(5, np.nan))
    output = tmp_path / f"d{extension}"
    assert command("compute", tmp_path / "f.npy", "-o", output)[0] == 0
    assert command("compare", output, output)[:2] == (0, "the same 0 pairs\n")
    assert command("plot", output)[0] == 0


def test_a_csv_that_a_spreadsheet_saved_again(command, tmp_path):
    command("compute", REFERENCE / "noise.vti", "-o", tmp_path / "d.csv")
    text = (
        (tmp_path / "d.csv").read_text().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    )
    for encoding in "utf-8-sig", "utf-16":
        (tmp_path / "e.csv").write_bytes((text + ";;;;;\r\n").encode(encoding))
        ours, theirs = ddms.load(tmp_path / "d.csv"), ddms.load(tmp_path / "e.csv")
        assert all(np.array_equal(getattr(ours, c), getattr(theirs, c)) for c in COLUMNS)


def test_plot_draws_each_dimension(command, tmp_path):
    assert command("plot", REFERENCE / "noise.ttk.vtu", "-o", tmp_path / "p.png")[0] == 0
    colours = {
        colour for _, colour in Image.open(tmp_path / "p.png").convert("RGB").getcolors(2**24)
    }
    assert {(0, 0x72, 0xB2), (0xE6, 0x9F, 0), (0, 0x9E, 0x73)} <= colours


def test_the_plot_method_thins_crowds_but_keeps_outliers_and_essential_classes():
    values = oracle.noise((1500, 1500))
    values[700, 700], values[5, 5] = 3, np.nan
    diagram = ddms.persistence_diagram(values)
    ax = diagram.plot()
    drawn = np.concatenate([collection.get_offsets() for collection in ax.collections])
    assert len(drawn) < len(diagram) / 20 and 3 in drawn[:, 1]
    assert np.sum(drawn[:, 1] > 3) == 2
    assert "essential: 2" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("name", ["compute", "compare", "plot", "install-paraview", "doctor"])
def test_the_help_has_examples(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    assert f"\n  ddms {name}" in capsys.readouterr().out


def test_names_of_field_data_that_xml_must_escape(command, tmp_path):
    image, names = grids.image(oracle.noise((3, 4, 5))), ["R&D <1>", 'a "#0" é']
    for number, name in enumerate(names):
        grids.add_array(image.GetFieldData(), name, np.array([number, 7.0]), 2)
        image.GetFieldData().GetArray(name).SetComponentName(0, "<")
    grids.write(image, tmp_path / "a.vtk", vtkDataSetWriter)
    assert command("compute", tmp_path / "a.vtk", "-o", tmp_path / "d.vtu")[::2] == (0, "")
    found = grids.columns_of(grids.read(tmp_path / "d.vtu").GetFieldData())
    assert [found[name].tolist() for name in names] == [[[0, 7]], [[1, 7]]]
    assert len(ddms.load(tmp_path / "d.vtu"))


def test_a_pvtu_whose_name_xml_cannot_hold_is_refused_first(command, tmp_path):
    output = tmp_path / os.fsdecode(b"caf\xe9.pvtu")
    status, _, error = command("compute", tmp_path / "absent.npy", "-o", output)
    assert status == 2 and "printable UTF-8" in error and not list(tmp_path.iterdir())
