"""This script for pvpython prints the seconds that TTK's filter takes on a raw cube of float32.

pvpython time_ttk.py FILE.raw SIDE

It prints no time if ParaView has no TTK.
"""

import sys
import time
from pathlib import Path

from paraview import simple

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "pvpython_examples"))
from common import load_ttk, require_result

if ttk := load_ttk():
    reader = simple.ImageReader(FileNames=[sys.argv[1]], DataScalarType="float")
    reader.DataByteOrder, reader.DataExtent = "LittleEndian", [0, int(sys.argv[2]) - 1] * 3
    reader.UpdatePipeline()
    began = time.perf_counter()
    require_result(ttk(reader))
    print("seconds:", time.perf_counter() - began)
