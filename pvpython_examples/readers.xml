<ServerManagerConfiguration>
  <!-- Formats that ParaView 5.11 cannot open. -->
  <ProxyGroup name="sources">
    <SourceProxy name="ExampleSLCReader" class="ddms._files.fields.slc_source.SLCReader"
                 si_class="vtkSIPythonSourceProxy">
      <StringVectorProperty name="FileName" command="SetFileName" number_of_elements="1">
        <FileListDomain name="files"/>
      </StringVectorProperty>
    </SourceProxy>
    <SourceProxy name="ExampleNIfTIReader" class="vtkNIFTIImageReader">
      <StringVectorProperty name="FileName" command="SetFileName" number_of_elements="1">
        <FileListDomain name="files"/>
      </StringVectorProperty>
    </SourceProxy>
  </ProxyGroup>
</ServerManagerConfiguration>
