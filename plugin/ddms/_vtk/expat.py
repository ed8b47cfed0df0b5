"""A trap in ParaView 5.11 beside a recent Expat, as on Debian 12. `ddms doctor` runs this file."""

TRAP = (
    "this ParaView reads XML files (.vti, .vtu and the like) as empty if their data is appended, "
    "which is the default, because its Expat library is newer than it expects. Write such files "
    "with Data Mode set to Binary, or use ParaView 5.13"
)


def reads_appended_data() -> bool:
    """Try it, since distributions patch both libraries without changing their versions."""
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
