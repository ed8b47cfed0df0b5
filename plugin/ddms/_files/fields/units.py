"""Units of length, as OME-TIFF abbreviates them and as OME-Zarr spells them."""

_UNITS = {
    ("Å", "angstrom"): 1e-10,
    ("pm", "picometer"): 1e-12,
    ("nm", "nanometer"): 1e-9,
    ("µm", "micrometer"): 1e-6,
    ("mm", "millimeter"): 1e-3,
    ("cm", "centimeter"): 1e-2,
    ("dm", "decimeter"): 1e-1,
    ("m", "meter"): 1.0,
    ("km", "kilometer"): 1e3,
    ("in", "inch"): 0.0254,
    ("ft", "foot"): 0.3048,
}


def metres_in(unit: str | None) -> float | None:
    """None for what is no known unit of length."""
    return next((metres for names, metres in _UNITS.items() if unit in names), None)
