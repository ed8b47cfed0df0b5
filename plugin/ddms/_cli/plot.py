"""Draw a saved diagram."""

import argparse
from pathlib import Path

EXAMPLES = """examples:
  ddms plot diagram.vtu                  # writes diagram.png
  ddms plot diagram.npz -o figure.pdf --title "Pressure at t = 40\""""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("diagram", type=Path, help=".vtu, .pvtu, .csv or .npz")
    parser.add_argument("-o", "--output", type=Path, help=".png, .pdf, .svg, ... (default: .png)")
    parser.add_argument("--title", help="default: the diagram's file name")


def run(arguments: argparse.Namespace) -> int:
    from matplotlib.figure import Figure

    from ddms._figure import draw
    from ddms._files.atomic import replacing, require_writable
    from ddms._files.diagrams.loading import load_diagram

    output = arguments.output or arguments.diagram.with_suffix(".png")
    require_writable(output)
    diagram = load_diagram(arguments.diagram)
    figure = Figure(figsize=(6, 6), dpi=150, layout="constrained")
    ax = figure.add_subplot()
    draw(ax, diagram)
    ax.set_title(arguments.title or arguments.diagram.name, parse_math=bool(arguments.title))
    with replacing(output) as draft:
        figure.savefig(draft, format=output.suffix[1:].lower() or "png")
    print(f"wrote {output}")
    return 0
