<ServerManagerConfiguration>
  <!-- VTK reads these formats, but ParaView 5.11 has no proxies for their readers. -->
  <ProxyGroup name="sources">
    <SourceProxy name="ExampleSLCReader" class="vtkSLCReader">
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
