"""Whatever `segment` and `simplify` write has the input's places, axes, units and missing points.

Or else a warning names what was lost, and it names nothing else. Points are told apart by their
values, so a swapped or mirrored axis shows as a wrong place. `DDMS_SEED` chooses other fields.
"""

import os
import re

import numpy as np
import pytest
import rasterio

import ddms
import placed_fields
from files.test_formats import compute_each
from placed_fields import seen_by_its_library, seen_by_us
from ranks import on_ranks

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
SEED = int(os.environ.get("DDMS_SEED", 0))
OUTPUTS = "npy", "zarr", "ome.zarr", "nc", "tif", "nii", "vti", "pvti"
METRES = {"Å": 1e-10, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1, "km": 1e3}
WORDS = {
    "places": r"origin|spacing|direction\b|not evenly spaced",
    "units": "units of the coordinates",
    "crs": "CRS",
    "anatomy": "anatomical directions",
    "value unit": "unit of the values",
    "missing points": "cannot declare missing points",
}


def points_of(given, seen):
    """For each of the seen values, its flat index in the given field, or -1 if it is missing."""
    index_of = {value: n for n, value in enumerate(given.values.ravel().tolist())} | {None: -1}
    found = np.array([index_of[value] for value in seen.values.ravel().tolist()])
    assert len(found) == given.values.size
    assert np.array_equal(np.sort(found[found >= 0]), np.flatnonzero(~given.values.mask))
    return found


def losses(given, seen, points):
    """What the seen field lacks of the given one's space. It must claim no other unit."""
    wanted, found = given.places.reshape(-1, 3), seen.places.reshape(-1, 3).copy()
    lost = set()
    for way in np.flatnonzero(wanted.any(axis=0)):
        unit, seen_unit = given.units[way], seen.units[way]
        if unit in METRES and seen_unit in METRES:
            found[:, way] *= METRES[seen_unit] / METRES[unit]
        elif unit and unit != seen_unit:
            assert not seen_unit
            lost.add("units")
        elif not unit:  # NIfTI has one unit for all axes.
            assert not seen_unit or (seen.anatomy and given.units[0])
    if given.anatomy and seen.anatomy:
        found *= [1 if a == b else -1 for a, b in zip(given.anatomy, seen.anatomy, strict=True)]
    cell = np.linalg.norm(wanted[1] - wanted[0])
    if np.abs(found[points >= 0] - wanted[points[points >= 0]]).max() > 1e-3 * cell:
        lost.add("places")
    if seen.crs:
        assert rasterio.crs.CRS.from_wkt(seen.crs) == rasterio.crs.CRS.from_wkt(given.crs)
    lost |= {"crs"} if given.crs and not seen.crs else set()
    is_declared = given.anatomy and not given.is_anatomy_assumed
    return lost | ({"anatomy"} if is_declared and not seen.anatomy else set())


@pytest.mark.parametrize("name", placed_fields.MAKERS)
def test_an_output_keeps_what_its_warning_does_not_name(name, command, tmp_path):
    path, given = placed_fields.make(name, tmp_path, SEED)
    read = seen_by_us(path)
    order = points_of(given, read)
    assert not losses(given, read, order)
    assert read.value_unit == given.value_unit
    labels = np.zeros(given.values.size + 1, int)  # The last is that of the missing points.
    labels[order] = ddms.segment(read.values, min_persistence=2).labels.flat

    def warned_of(subcommand, least, suffix):
        output = tmp_path / f"{subcommand}.{suffix}"
        flags = "-qo", output, "--min-persistence", least, "--threads", 1
        status, _, error = command(subcommand, path, *flags)
        assert status == 0 and all(output.name in line for line in error.splitlines()), error
        return output, {loss for loss, words in WORDS.items() if re.search(words, error)}

    for suffix in OUTPUTS:
        field_file, of_field = warned_of("simplify", 0, suffix)
        label_file, of_labels = warned_of("segment", 2, suffix)
        wanted = given
        if (name, suffix) == ("a.png", "npy"):  # Both are then in the order of Pillow's array.
            wanted = given._replace(places=given.places[::-1])
        for see in seen_by_its_library, seen_by_us:
            field, regions, case = see(field_file), see(label_file), f"{suffix}, {see.__name__}"
            points = points_of(given, field)  # This also checks that missing points stay missing.
            lost = {"value unit"} if field.value_unit != given.value_unit else set()
            assert losses(wanted, field, points) | lost == of_field, case
            assert np.array_equal(regions.values.filled(0).ravel(), labels[points]), case
            is_kept = np.array_equal(regions.values.mask.ravel(), points < 0)
            lost = set() if is_kept else {"missing points"}
            assert losses(wanted, regions, points) | lost == of_labels, case
            assert not regions.value_unit
        if suffix == "nc":
            assert not of_field | of_labels


def test_three_ranks_write_what_one_does(tmp_path):
    """With missing points that only some ranks hold, and with points that the ranks list."""
    jobs = {1: [], 3: []}
    for name, suffixes in {
        "geo.tif": ("npy", "zarr", "nc", "pvti"),
        "turned.vti": ("ome.zarr", "tif", "nii"),
        "a.vts": ("nc",),
        "even.vts": ("vti",),
    }.items():
        path, _ = placed_fields.make(name, tmp_path, SEED)
        for ranks, subcommand in ((r, s) for r in jobs for s in ("simplify", "segment")):
            outputs = (tmp_path / f"{ranks} {subcommand} {name}.{suffix}" for suffix in suffixes)
            jobs[ranks] += [
                [subcommand, str(path), "--min-persistence=9", "-qo", str(o)] for o in outputs
            ]
    assert compute_each(None, jobs[1]) == [0] * len(jobs[1])
    assert on_ranks(3, compute_each, jobs[3]) == [[0] * len(jobs[3])] * 3
    for one, three in zip(*jobs.values(), strict=True):
        one, three = seen_by_its_library(one[-1]), seen_by_its_library(three[-1])
        assert one.values.tolist() == three.values.tolist() and one[2:] == three[2:]
        assert np.array_equal(one.places, three.places)
