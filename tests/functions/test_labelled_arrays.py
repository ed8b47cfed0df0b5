"""Arrays that know more than their values: those of pandas, xarray and Pillow, and masked ones."""

import numpy as np
import pandas
import pytest
import xarray
from PIL import Image

import ddms
import oracle
from formats import is_of

A = np.random.default_rng(0).integers(1, 250, (9, 9))
VALID = np.random.default_rng(1).random((9, 9)) < 0.8


@pytest.mark.parametrize("dtype", ["Int64", "UInt8", "Float32"])
def test_what_pandas_lacks_is_missing(dtype):
    diagram = ddms.persistence_diagram(pandas.Series([4, None, 1], dtype=dtype))
    assert diagram.birth.tolist() == [1, 4] and diagram.missing_points == 1
    frame = pandas.DataFrame(A).astype(dtype).where(VALID)
    assert is_of(ddms.persistence_diagram(frame), np.ma.array(A, mask=~VALID))


def test_a_mask_and_an_order_are_aligned_by_their_labels():
    values = xarray.DataArray(A, {"x": np.arange(9) / 10}, ("y", "x"))
    mask, wanted = values.copy(data=VALID), oracle.expected(A, VALID)
    for given in mask, mask.T, mask.T.isel(x=slice(None, None, -1)), mask.values:
        assert oracle.rows(ddms.persistence_diagram(values, mask=given)) == wanted
    assert oracle.rows(ddms.persistence_diagram(values, order=values.T)) == oracle.expected(A)
    with pytest.raises(ValueError, match="mask has the dimensions"):
        ddms.persistence_diagram(values, mask=mask.rename(x="lon"))
    with pytest.raises(ValueError, match="mask has other coordinates"):
        ddms.persistence_diagram(values, mask=mask.assign_coords(x=mask.x + 1))
    frame, mask = pandas.DataFrame(A), pandas.DataFrame(VALID).iloc[::-1]
    assert oracle.rows(ddms.persistence_diagram(frame, mask=mask)) == wanted


def test_a_picture_in_colour_is_no_volume():
    picture = Image.fromarray(np.stack([A, A.T, A], -1).astype("u1"))
    with pytest.raises(ValueError, match="bands R, G, B: choose one with `component`"):
        ddms.persistence_diagram(picture)
    assert is_of(ddms.persistence_diagram(picture, component=1), A.T)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_masked_matrix():
    diagram = ddms.persistence_diagram(np.ma.array(np.matrix(A), mask=~VALID))
    assert oracle.rows(diagram) == oracle.expected(A, VALID)


FEW = A < 50


@pytest.mark.parametrize(
    ("cause", "values", "options"),
    [
        ("NaN", np.where(FEW, A, np.nan), {"mask": VALID}),
        ("the mask", A, {"mask": FEW}),
        ("the given fill value", A * FEW, {"fill_value": 0}),
        ("the masked array's own mask", np.ma.array(A, mask=~FEW), {}),
    ],
)
def test_when_most_points_are_missing_the_cause_is_named(cause, values, options):
    with pytest.warns(UserWarning, match=f"of 81 points .* are missing, marked by {cause}[.]"):
        ddms.persistence_diagram(values, **options)
