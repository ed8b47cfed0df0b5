"""MRC files that are compressed, and the sign of IMOD's origin."""

import bz2
import gzip

import numpy as np
import pytest

import oracle
from files.test_headers import IMOD, A, mrc


def test_compression_is_told_by_content(pairs_of, tmp_path):
    plain = mrc(tmp_path / "plain.mrc", A.astype("i2")).read_bytes()
    packed = gzip.compress(plain)
    files = {"a.mrc": packed, "a.ccp4.gz": packed, "a.rec.gz": packed, "b.mrc.gz": plain}
    for name, content in (files | {"b.map": bz2.compress(plain)}).items():
        (tmp_path / name).write_bytes(content)
        assert pairs_of(tmp_path / name) == oracle.expected(A)


@pytest.mark.parametrize(
    ("stamp", "flags", "version", "sign"),
    [(IMOD, 0, 0, -1), (IMOD, 1, 0, -1), (IMOD, 4, 0, 1), (IMOD, 0, 20140, 1), (0, 0, 0, 1)],
)
def test_the_sign_of_the_origin(stamp, flags, version, sign, places_of, tmp_path):
    patches = [(108, "i", version), (152, "ii", stamp, flags), (196, "fff", 10, -20, 30)]
    ids, places = places_of(mrc(tmp_path / "a.mrc", A.astype("i2"), patches))
    indices = np.transpose(np.unravel_index(ids, A.shape)[::-1])
    assert np.array_equal(places, indices + sign * np.array([10, -20, 30]))
