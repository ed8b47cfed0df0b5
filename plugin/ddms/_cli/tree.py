"""Give the tree in which the extrema that last merge, for a field in a file."""

import argparse
import importlib
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ddms._analyses.analysis import Request, no_outputs
from ddms._analyses.merge_tree import MERGE_TREE, MergeTree, gathered_tree
from ddms._cli import flags
from ddms._cli.job import job_of
from ddms._cli.simplify import FORMATS
from ddms._parallel.team import Team

if TYPE_CHECKING:
    from ddms._domains.field import Field

EXAMPLES = """examples:
  ddms tree field.vti -o tree.vtu --min-persistence 5% --labels arcs.npy
  ddms tree flow.vti --array p --strongest 20 --measure T -o arcs.csv
  ddms tree cells.tif --superlevel --strongest 30 -o dendrogram.png

The inputs are those of `ddms compute`. The labels have the input's orientation and geometry."""

_GRIDS, _TABLES, _PICTURES = (".vtu", ".pvtu"), (".csv", ".npz"), (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    formats = f"the arcs: {' '.join(_GRIDS + _TABLES)}, or a dendrogram: {' '.join(_PICTURES)}"
    add = flags.add_analysis(parser, MERGE_TREE, formats)
    add("--labels", type=Path, metavar="FILE", help=f"each point's arc: {FORMATS}")


def run(arguments: argparse.Namespace) -> int:
    with job_of(arguments) as job:
        path, is_picture = arguments.output, arguments.output.suffix.lower() in _PICTURES
        options = replace(flags.options_in(arguments, MERGE_TREE), in_space=not is_picture)
        if is_picture and arguments.measure:
            raise ValueError(f"--measure adds columns to the arcs, which {path} cannot show")
        labels = job.result_file(arguments.labels) if arguments.labels else None
        job.require_distinct(_checked_paths(job.team, path) + (labels.paths if labels else []))
        with job.opened() as field:
            outputs_for = (lambda types: labels.start(field, types)) if labels else no_outputs
            tree = job.run(Request(MERGE_TREE, field, options, outputs_for))
            with field.runtime.stage("output"):
                if labels:
                    labels.finish(field.runtime)
                _save(field, tree, path)
            leaves = sum(job.team.allgather(len(tree.pairs.table["birth"])))
            job.lines.append(f"{len(tree.arcs.parents):,} arcs, of which {leaves:,} are leaves")
    return 0


def _checked_paths(team: Team, path: Path) -> list[Path]:
    """Return the paths that saving a tree writes. Raise now if it could not be saved later."""
    from ddms._files.atomic import piece_paths, require_writable, require_writable_pieces

    if (suffix := path.suffix.lower()) not in (known := _GRIDS + _TABLES + _PICTURES):
        raise ValueError(f"cannot write {path}: the name must end in one of {' '.join(known)}")
    if suffix not in _TABLES:
        importlib.import_module("vtkmodules" if suffix in _GRIDS else "matplotlib")
    if team.rank == 0:
        require_writable(path)
    if suffix != ".pvtu":
        return [path]
    require_writable_pieces(team, path)
    return [path, *piece_paths(path, team.size)]


def _save(field: "Field", tree: MergeTree, path: Path) -> None:
    """Collective. Write the tree in the format of the path's suffix."""
    runtime, suffix = field.runtime, path.suffix.lower()
    if suffix not in (".pvtu", *_PICTURES):
        tree = gathered_tree(runtime, tree)
    if suffix in _GRIDS:
        from ddms._files.diagrams.vtu_writer import save_grid
        from ddms._vtk.tree_grids import Skeleton

        save_grid(runtime, Skeleton(tree).grids(field)[1], "tree of ddms", path, "SegmentationId")
        return
    runtime.team.agree()
    if runtime.team.rank != 0:
        return
    if suffix == ".npz":
        from ddms._merge_tree import MergeTree as PublicTree

        PublicTree._from_analysis(tree, labels=None).save(path)
    elif suffix == ".csv":
        _save_table(field, tree, path)
    else:
        _save_picture(tree, path)


def _save_table(field: "Field", tree: MergeTree, path: Path) -> None:
    """Write a gathered tree as CSV, with a row for each arc."""
    from ddms._files.atomic import replacing
    from ddms._files.diagrams.csv import write_csv

    table = {"label": tree.labels, "parent": tree.arcs.parents}
    table |= {n: getattr(tree.arcs, n) for n in ("birth", "death", "birth_vertex", "death_vertex")}
    table |= {c.in_csv[0]: a for c, a in MERGE_TREE.table_of(tree, field.input.full_name).items()}
    with replacing(path) as draft:
        write_csv(field.runtime, table, draft)


def _save_picture(tree: MergeTree, path: Path) -> None:
    """Write the dendrogram."""
    from matplotlib.figure import Figure

    from ddms._figure import draw_tree
    from ddms._files.atomic import replacing

    figure = Figure(figsize=(8, 5), dpi=150, layout="constrained")
    draw_tree(figure.add_subplot(), tree.arcs.parents, tree.arcs.birth, tree.arcs.death)
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower())
