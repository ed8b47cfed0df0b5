"""For pvbatch: the diagrams of the Wavelet's slices, clips and contours at several angles."""

import sys

from paraview import simple

PLANES = [
    ((1, 2, 3), (0.1, 0.2, 0.3)),
    ((-0.3, 0.9, 0.02), (1.7, -0.6, 0)),
    ((5, 1, -2), (0, 0.4, 0)),
]

wavelet = simple.Wavelet()
for number, (normal, origin) in enumerate(PLANES):
    cut, clip = simple.Slice(wavelet), simple.Clip(wavelet)
    for plane in cut.SliceType, clip.ClipType:
        plane.Normal, plane.Origin = normal, origin
    heights = simple.Calculator(
        wavelet, Function="coordsX*{}+coordsY*{}+coordsZ*{}".format(*normal)
    )
    contour = simple.Contour(heights, ContourBy=["POINTS", "Result"], Isosurfaces=[0.1234567])
    for name, source in {"slice": cut, "clip": clip, "contour": contour}.items():
        diagram = simple.DDMSPersistenceDiagram(
            source, ScalarField=["POINTS", "RTData"], MinimumPersistence=0.01
        )
        simple.SaveData(f"{sys.argv[1]}/{name}{number}.pvtu", proxy=diagram, DataMode="Binary")
