<ServerManagerConfiguration>
  <!-- VTK reads SLC volumes, but ParaView has no proxy for that reader. -->
  <ProxyGroup name="sources">
    <SourceProxy name="SLCReader" class="vtkSLCReader">
      <StringVectorProperty name="FileName" command="SetFileName" number_of_elements="1">
        <FileListDomain name="files"/>
      </StringVectorProperty>
    </SourceProxy>
  </ProxyGroup>
</ServerManagerConfiguration>
