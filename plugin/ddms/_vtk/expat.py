"""This module detects a bug of ParaView 5.11 with a recent Expat library, as on Debian 12.

`ddms doctor` runs the source of this file in ParaView's Python, so it must not import ddms.
"""

TRAP = (
    "this ParaView reads XML files (.vti, .vtu and the like) as empty if their data is appended, "
    "which is the default, because its Expat library is newer than it expects. Write such files "
    "with Data Mode set to Binary, or use ParaView 5.13"
)


def reads_appended_data() -> bool:
    """Return whether this VTK can read an XML file whose data is appended.

    The test writes and reads a small image in memory. Version numbers would not tell, since
    distributions patch both libraries without changing them.
    """
    from vtkmodules.vtkCommonCore import vtkObject
    from vtkmodules.vtkImagingCore import vtkRTAnalyticSource
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLImageDataWriter

    input, writer, reader = vtkRTAnalyticSource(), vtkXMLImageDataWriter(), vtkXMLImageDataReader()
    writer.SetInputConnection(input.GetOutputPort())
    writer.SetDataModeToAppended()
    writer.WriteToOutputStringOn()
    writer.Write()
    reader.ReadFromInputStringOn()
    reader.SetInputString(writer.GetOutputString())
    warns = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()
    try:
        reader.Update()
    finally:
        vtkObject.SetGlobalWarningDisplay(warns)
    return bool(reader.GetOutput().GetNumberOfPoints())
