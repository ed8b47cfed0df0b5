"""Where Matplotlib's legend lies, and where the Segmentation's Table does."""

from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import ddms
import grids
import launch
import oracle
from ddms_filter import DDMSSegmentation
from ranks import on_ranks

F = oracle.noise((12, 9, 10))


@pytest.mark.parametrize("superlevel", [False, True])
def test_matplotlibs_legend_covers_no_pair(superlevel):
    ax = ddms.persistence_diagram(F, superlevel=superlevel).plot(Figure().add_subplot())
    ax.figure.draw_without_rendering()
    dots = ax.transData.transform(np.concatenate([each.get_offsets() for each in ax.collections]))
    assert len(dots) > 100 and ax.get_legend().get_window_extent().count_contains(dots) == 0


def labels_in_the_table(comm, properties):
    start, stop = (len(F) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
    image = grids.image(F[start:stop], (start, 0, 0))
    (made := grids.new_filter(image, DDMSSegmentation, Communicator=comm, **properties)).Update()
    return grids.columns_of(made.GetOutputDataObject(1).GetRowData())["Label"].tolist()


def test_the_table_is_on_rank_0_unless_gather_is_unticked():
    labels = list(range(1, len(ddms.segment(F, min_persistence=0)) + 1))
    assert on_ranks(2, labels_in_the_table, {}) == [labels, []]
    first, second = on_ranks(2, labels_in_the_table, {"Gather": 0})
    assert first and second and first + second == labels
    panel = ElementTree.parse(launch.ROOT / "xml" / "ddms.xml")
    assert (
        panel.find("*/*[@name='DDMSSegmentation']/*[@name='Gather']").get("default_values") == "1"
    )
