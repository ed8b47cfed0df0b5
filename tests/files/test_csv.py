"""A diagram's CSV, after a spreadsheet, pandas or an editor has saved it again."""

import re

import numpy as np
import pytest

import ddms
import oracle

DIAGRAM = ddms.persistence_diagram(oracle.noise((5, 6, 7)).astype("f8") - 0.5)


def each_cell(change):
    return lambda text: re.sub(r"[^,\n]+", lambda cell: change(cell[0]), text)


def each_line(change):
    return lambda text: "".join(f"{change(line)}\n" for line in text.splitlines())


FORMS = {
    "integers as reals": each_cell(lambda cell: cell + ".0" * cell.isdigit()),
    "truths as words": lambda text: text.replace(",0\n", ",False\n").replace(",1\n", ",TRUE\n"),
    "quoted": each_cell('"{}"'.format),
    "padded": each_cell(" {} ".format),
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "an index column": each_line("7,{}".format),
    "columns reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "names as words": lambda text: text.replace("_", " ").title(),
    "a title and empty rows": lambda text: "Run 3\n\n" + text.replace("\n", "\n,,,,,\n"),
    "carriage returns": lambda text: text.replace("\n", "\r"),
    "a typographic minus": lambda text: text.replace("-", "\N{MINUS SIGN}"),
}


@pytest.fixture
def saved_again(tmp_path):
    def load(change, encoding="utf-8"):
        DIAGRAM.save(path := tmp_path / "d.csv")
        changed = change(path.read_text())
        assert changed != path.read_text()
        path.write_bytes(changed.encode(encoding))
        return ddms.load(path)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_it_is_the_same_diagram(form, encoding, saved_again):
    found = saved_again(FORMS[form], encoding)
    assert oracle.rows(found) == oracle.rows(DIAGRAM)
    assert np.array_equal([found.birth, found.death], [DIAGRAM.birth, DIAGRAM.death])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0,n/a,1,2,3,1", "to float: 'n/a'"),
        ("0,nan,1,2,3,1", "a birth or a death is NaN"),
        ("0,0,1,2.5,3,1", "birth_vertex must be a whole number, not 2.5"),
        ('0,0,1,"2,000",3,1', "separators of thousands"),
    ],
)
def test_a_spoilt_row_is_refused(row, cause, saved_again):
    with pytest.raises(ValueError, match=cause):
        saved_again(lambda text: text + row)


@pytest.mark.parametrize(
    "text", ["a,b\n1,2\n", "a,b\r1,2\r", "a\0b\n", "birth_vertex" * 10**5], ids=len
)
def test_another_table_is_refused(text, saved_again):
    with pytest.raises(ValueError, match="is not a persistence diagram: it lacks"):
        saved_again(lambda _: text)
