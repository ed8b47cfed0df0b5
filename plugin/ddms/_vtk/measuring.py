"""This module has the setters of the filters whose analysis measures further arrays."""

from collections.abc import Iterable

from ddms._vtk.algorithm import Filter


class MeasuringFilter(Filter):
    """This base class adds the property Measured Arrays, which is a list of names."""

    def SetMeasuredArrays(self, names: str | Iterable[str]) -> None:
        """Measure the arrays with these names, which must lie where the scalar field does."""
        names = [names] if isinstance(names, str) else list(names)
        if wrong := [name for name in names if not isinstance(name, str)]:
            raise TypeError(f"an array to measure is given by its name, not by {wrong[0]!r}")
        # ParaView passes an empty name for a list without entries.
        self._set("measured_arrays", tuple(dict.fromkeys(filter(None, names))))

    def AddMeasuredArray(self, name: str) -> None:
        """Measure the array with this name too."""
        self.SetMeasuredArrays([*self._settings.measured_arrays, name])

    def ClearMeasuredArrays(self) -> None:
        """Measure only the scalar field."""
        self.SetMeasuredArrays([])
