"""One update of the filter."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

from ddms._options import CONSTRUCTIONS, Options, Selection, construction_named
from ddms._parallel.team import join
from ddms._vtk.settings import Settings


def execute(
    comm: Any,
    data: Any,
    whole_extent: Sequence[int] | None,
    settings: Settings,
    memo: dict[str, Any],
    progress: Callable[[str, float], None],
) -> tuple[list[Any], list[str]]:
    """Collective. Returns this rank's piece of each output, and any warnings."""
    with join(comm) as team:
        _require_numba()
        from ddms._engine.session import session
        from ddms._pairs.fills import fill_warning
        from ddms._vtk.curve import curve_table
        from ddms._vtk.memo import recall_or_compute
        from ddms._vtk.pieces import source_of
        from ddms._vtk.plot_grid import plot_grid, shortlisted
        from ddms._vtk.ttk_grid import arranged, diagram_grid

        with session(team, settings.threads or None, progress) as runtime:
            source = source_of(team, data, whole_extent, _selection(settings))
            diagram = recall_or_compute(runtime, memo, source, _options(settings, source.shape))
            with runtime.stage("output"):
                curve, diagram = curve_table(runtime, diagram), shortlisted(runtime, diagram)
                diagram = arranged(runtime, diagram, settings.gather)
                grid = diagram_grid(runtime, diagram, source, settings.embed)
                outputs = [grid, curve, plot_grid(runtime, diagram, source)]
    fill = fill_warning(diagram, "tick Use Fill Value, and set Fill Value to {}")
    return outputs, list(filter(None, (source.warning, fill)))


def fail(comm: Any) -> None:
    """In place of `execute`, on a rank that has no input. It raises here and on the others."""
    with join(comm):
        raise BrokenPipeError("a filter or reader upstream has failed")


def _require_numba() -> None:
    try:
        import numba  # noqa: F401
    except ImportError as error:
        raise ImportError(
            f"this Python ({sys.version.split()[0]}) cannot import Numba ({error}). For ParaView, "
            "run `ddms install-paraview`, and start it with the environment lines that this prints"
        ) from None


def _selection(settings: Settings) -> Selection:
    def required(is_on: bool, name: str | int | None, label: str) -> str | int | None:
        if is_on and name in (None, ""):
            raise ValueError(f"{label} is switched on, but no array is chosen for it")
        return name if is_on else None

    array = None if settings.scalar_field == "" else settings.scalar_field
    return Selection(
        array=array,
        association=None if array is None else settings.association,
        component="magnitude" if settings.component == -1 else settings.component,
        order_array=required(
            settings.force_offset_field, settings.offset_field, "the offset field"
        ),
        mask_array=required(settings.use_mask_field, settings.mask_field, "the mask field"),
        fill_value=settings.fill_value if settings.use_fill_value else None,
        use_blanking=settings.use_blanking,
    )


def _options(settings: Settings, shape: Sequence[int]) -> Options:
    """As in TTK, the last switch is for the top dimension, so the middle one is for 3D alone.

    The last is also for the class of a periodic grid itself.
    """
    periodic = tuple(map(bool, (settings.periodic_z, settings.periodic_y, settings.periodic_x)))
    switches = [settings.minimum_saddle, settings.saddle_saddle, settings.saddle_maximum]
    switches += [settings.saddle_maximum] * any(periodic)
    if sum(n > 1 for n in shape) < 3:
        del switches[1]
    by_number: dict[Any, str] = dict(enumerate(CONSTRUCTIONS))
    construction = by_number.get(settings.construction, settings.construction)
    return Options(
        dimensions=tuple(d for d, is_on in enumerate(switches) if is_on),
        superlevel=bool(settings.superlevel),
        min_persistence=0 if settings.relative else settings.min_persistence,
        min_persistence_share=settings.min_persistence if settings.relative else 0,
        drop_zero_persistence=bool(settings.drop_zero_persistence),
        ignore_boundary=bool(settings.ignore_boundary),
        periodic=periodic,
        construction=construction_named(construction),
    )
