"""The opening of an input as a field. No other module decides which kind of field an input is."""

from ddms._domains.field import Field
from ddms._domains.grid.field import GridField
from ddms._domains.mesh.field import MeshField
from ddms._input.inputs import GridInput, Input
from ddms._input.measured import measured_in
from ddms._parallel.runtime import Runtime


def open_field(runtime: Runtime, input: Input) -> Field:
    """Collective. Return the field of the ranks' inputs. No value is read, and no kernel runs."""
    measured_in(runtime.team, input)  # This refuses arrays that could not be measured later.
    return GridField(runtime, input) if isinstance(input, GridInput) else MeshField(runtime, input)
