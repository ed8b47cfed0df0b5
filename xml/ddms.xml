<!DOCTYPE ServerManagerConfiguration [
  <!-- This entity tells a chart's property where to find the names of its series. -->
  <!ENTITY arrays '<RequiredProperties>
                     <Property function="Input" name="Input"/>
                     <Property function="FieldDataSelection" name="AttributeType"/>
                   </RequiredProperties>'>
  <!ENTITY series_editor '
      <PropertyGroup label="Series Parameters" panel_widget="SeriesEditor">
        <Property name="SeriesVisibility" function="SeriesVisibility"/>
        <Property name="SeriesColor" function="SeriesColor"/>
        <Property name="SeriesOpacity" function="SeriesOpacity"/>
        <Property name="SeriesLineThickness" function="SeriesLineThickness"/>
        <Property name="SeriesLineStyle" function="SeriesLineStyle"/>
        <Property name="SeriesLabel" function="SeriesLabel"/>
        <Property name="SeriesMarkerSize" function="SeriesMarkerSize"/>
        <Property name="SeriesMarkerStyle" function="SeriesMarkerStyle"/>
        <Property name="SeriesPlotCorner" function="SeriesPlotCorner"/>
        <Property name="LastPresetName" function="LastPresetName"/>
      </PropertyGroup>'>
  <!-- The following entities hold the properties that the filters share. -->
  <!ENTITY input '
      <InputProperty name="Input" command="SetInputConnection">
        <ProxyGroupDomain name="groups">
          <Group name="sources"/>
          <Group name="filters"/>
        </ProxyGroupDomain>
        <DataTypeDomain name="input_type">
          <DataType value="vtkDataSet"/>
          <DataType value="vtkCompositeDataSet"/>
        </DataTypeDomain>
        <InputArrayDomain name="arrays" attribute_type="any"/>
        <Documentation>
          The input is an image, a rectilinear grid or a structured grid, whole or in blocks that
          fit together as one grid. It may also be a mesh with point data: unstructured grids or
          polydata, alone or in blocks.
        </Documentation>
      </InputProperty>'>
  <!ENTITY field '
      <StringVectorProperty name="ScalarField" label="Scalar Field"
                            command="_SelectScalarField" number_of_elements="5"
                            element_types="0 0 0 0 2">
        <ArrayListDomain name="array_list" attribute_type="Scalars" input_domain_name="arrays">
          <RequiredProperties>
            <Property name="Input" function="Input"/>
          </RequiredProperties>
        </ArrayListDomain>
        <Documentation>
          Choose the array to analyse. On a grid it may be a cell array, and the centres of the
          cells then serve as the points.
        </Documentation>
      </StringVectorProperty>

      <IntVectorProperty name="Component" label="Component"
                         command="SetComponent" number_of_elements="1" default_values="-1">
        <IntRangeDomain name="range" min="-1"/>
        <Hints>
          <PropertyWidgetDecorator type="GenericDecorator" mode="visibility" property="ScalarField"
                                   index="4" number_of_components="1" inverse="1"/>
        </Hints>
        <Documentation>
          If the array has several components, give the number of the one to use, from 0, or -1 for
          the magnitude.
        </Documentation>
      </IntVectorProperty>'>
  <!-- This entity gives the threshold a slider. NoDefault keeps its default from following the field. -->
  <!ENTITY slider '
        <ArrayRangeDomain name="range">
          <RequiredProperties>
            <Property name="Input" function="Input"/>
            <Property name="ScalarField" function="ArraySelection"/>
          </RequiredProperties>
        </ArrayRangeDomain>
        <Hints><NoDefault/></Hints>'>
  <!ENTITY only_on_grids '
        <Hints>
          <PropertyWidgetDecorator type="InputDataTypeDecorator" mode="visibility" exclude="1"
                                   name="vtkUnstructuredGrid vtkPolyData"/>
        </Hints>'>
  <!ENTITY measured '
      <StringVectorProperty name="MeasuredArrays" label="Measured Arrays"
                            command="AddMeasuredArray" clean_command="ClearMeasuredArrays"
                            repeat_command="1" number_of_elements_per_command="1">
        <ArrayListDomain name="array_list" input_domain_name="arrays">
          <RequiredProperties>
            <Property name="Input" function="Input"/>
          </RequiredProperties>
        </ArrayListDomain>
        <Hints>
          <NoDefault/>
          <WidgetHeight number_of_rows="4"/>
        </Hints>
        <Documentation>
          Choose further arrays to measure. Each gets its integral, mean, minimum and maximum over
          each feature, as the scalar field always does.
        </Documentation>
      </StringVectorProperty>'>
  <!ENTITY relative '
      <IntVectorProperty name="RelativePersistence" label="Relative Persistence"
                         command="SetRelativePersistence" number_of_elements="1" default_values="0">
        <BooleanDomain name="bool"/>
        <Documentation>
          Read Minimum Persistence as a share, from 0 to 1, of the range of the field&apos;s finite
          values.
        </Documentation>
      </IntVectorProperty>

      <IntVectorProperty name="Strongest" label="Strongest"
                         command="SetStrongest" number_of_elements="1" default_values="0">
        <IntRangeDomain name="range" min="0"/>
        <Documentation>
          Of the pairs that reach the Minimum Persistence, keep only this number of the most
          persistent, in each dimension. With 0, all of them are kept.
        </Documentation>
      </IntVectorProperty>'>
  <!ENTITY drop_zero '
      <IntVectorProperty name="DropZeroPersistence" label="Drop Zero Persistence"
                         command="SetDropZeroPersistence" number_of_elements="1" default_values="0">
        <BooleanDomain name="bool"/>
        <Documentation>
          Drop the pairs that are born and die at the same value, as those on plateaus do.
        </Documentation>
      </IntVectorProperty>'>
  <!ENTITY offsets '
      <IntVectorProperty name="ForceInputOffsetField" label="Force Input Offset Field"
                         command="SetForceInputOffsetField" number_of_elements="1" default_values="0"
                         panel_visibility="advanced">
        <BooleanDomain name="bool"/>
        <Documentation>
          Order the points by the Input Offset Field. The scalar field then only supplies the births
          and deaths that are reported.
        </Documentation>
      </IntVectorProperty>

      <StringVectorProperty name="InputOffsetField" label="Input Offset Field"
                            command="_SelectInputOffsetField" number_of_elements="5"
                            element_types="0 0 0 0 2"
                            panel_visibility="advanced">
        <ArrayListDomain name="array_list" attribute_type="Scalars" input_domain_name="arrays">
          <RequiredProperties>
            <Property name="Input" function="Input"/>
          </RequiredProperties>
        </ArrayListDomain>
        <Hints>
          <PropertyWidgetDecorator type="GenericDecorator" mode="visibility"
                                   property="ForceInputOffsetField" value="1"/>
        </Hints>
        <Documentation>
          Choose the array that orders the points. Points with equal values are ordered by their
          ids.
        </Documentation>
      </StringVectorProperty>'>
  <!ENTITY domain '
      <IntVectorProperty name="UseBlanking" label="Use Blanking"
                         command="SetUseBlanking" number_of_elements="1" default_values="1"
                         panel_visibility="advanced">
        <BooleanDomain name="bool"/>
        <Documentation>
          Leave out the points that are blanked, and those where vtkValidPointMask is 0, such as the
          points outside the data after Resample To Image. NaN is always left out.
        </Documentation>
      </IntVectorProperty>

      <IntVectorProperty name="UseMaskField" label="Use Mask Field"
                         command="SetUseMaskField" number_of_elements="1" default_values="0"
                         panel_visibility="advanced">
        <BooleanDomain name="bool"/>
        <Documentation>
          Leave out the points where the Mask Field is 0.
        </Documentation>
      </IntVectorProperty>

      <StringVectorProperty name="MaskField" label="Mask Field"
                            command="_SelectMaskField" number_of_elements="5"
                            element_types="0 0 0 0 2"
                            panel_visibility="advanced">
        <ArrayListDomain name="array_list" attribute_type="Scalars" input_domain_name="arrays">
          <RequiredProperties>
            <Property name="Input" function="Input"/>
          </RequiredProperties>
        </ArrayListDomain>
        <Hints>
          <PropertyWidgetDecorator type="GenericDecorator" mode="visibility"
                                   property="UseMaskField" value="1"/>
        </Hints>
        <Documentation>
          Choose the array that is 0 at the points to leave out.
        </Documentation>
      </StringVectorProperty>

      <IntVectorProperty name="UseFillValue" label="Use Fill Value"
                         command="SetUseFillValue" number_of_elements="1" default_values="0"
                         panel_visibility="advanced">
        <BooleanDomain name="bool"/>
        <Documentation>
          Leave out the points where the scalar field equals the Fill Value.
        </Documentation>
      </IntVectorProperty>

      <DoubleVectorProperty name="FillValue" label="Fill Value"
                            command="SetFillValue" number_of_elements="1" default_values="1e35"
                            panel_visibility="advanced">
        <Hints>
          <PropertyWidgetDecorator type="GenericDecorator" mode="visibility"
                                   property="UseFillValue" value="1"/>
        </Hints>
        <Documentation>
          Points with this value count as missing, and are left out.
        </Documentation>
      </DoubleVectorProperty>

      <IntVectorProperty name="Construction" label="Construction"
                         command="SetConstruction" number_of_elements="1" default_values="0">
        &only_on_grids;
        <EnumerationDomain name="enum">
          <Entry value="0" text="Freudenthal"/>
          <Entry value="1" text="V"/>
          <Entry value="2" text="T"/>
        </EnumerationDomain>
        <Documentation>
          Choose which points of a grid are neighbours. Freudenthal is TTK&apos;s triangulation,
          with 14 neighbours in 3D: choose it to compare with TTK or to feed its filters. V and T
          are cubical complexes, which do not change when the image is flipped. V has the values on
          vertices, with 6 neighbours, as cripser and GUDHI&apos;s "vertices" do. T has them on
          voxels, with 26 neighbours, as tcripser, DIPHA and GUDHI&apos;s "top_dimensional_cells"
          do: choose it if voxels that touch at a corner are connected.
        </Documentation>
      </IntVectorProperty>

      <IntVectorProperty name="PeriodicX" label="Periodic X"
                         command="SetPeriodicX" number_of_elements="1" default_values="0">
        &only_on_grids;
        <BooleanDomain name="bool"/>
        <Documentation>
          Make the grid&apos;s first axis wrap around, so that its last plane is a neighbour of its
          first. If the last plane only repeats the first, cut it off with Extract Subset.
        </Documentation>
      </IntVectorProperty>

      <IntVectorProperty name="PeriodicY" label="Periodic Y"
                         command="SetPeriodicY" number_of_elements="1" default_values="0">
        &only_on_grids;
        <BooleanDomain name="bool"/>
        <Documentation>
          Make the grid&apos;s second axis wrap around, so that its last plane is a neighbour of its
          first. If the last plane only repeats the first, cut it off with Extract Subset.
        </Documentation>
      </IntVectorProperty>

      <IntVectorProperty name="PeriodicZ" label="Periodic Z"
                         command="SetPeriodicZ" number_of_elements="1" default_values="0">
        &only_on_grids;
        <BooleanDomain name="bool"/>
        <Documentation>
          Make the grid&apos;s third axis wrap around, so that its last plane is a neighbour of its
          first. If the last plane only repeats the first, cut it off with Extract Subset.
        </Documentation>
      </IntVectorProperty>'>
  <!ENTITY threads '
      <IntVectorProperty name="ThreadNumber" label="Thread Number"
                         command="SetThreadNumber" number_of_elements="1" default_values="0"
                         panel_visibility="advanced">
        <IntRangeDomain name="range" min="0"/>
        <Documentation>
          Set the number of threads on each rank. With 0, the cores that a rank may use are divided
          among the ranks that share them.
        </Documentation>
      </IntVectorProperty>'>
  <!ENTITY domain_groups '
      <PropertyGroup label="Grid">
        <Property name="Construction"/>
        <Property name="PeriodicX"/>
        <Property name="PeriodicY"/>
        <Property name="PeriodicZ"/>
      </PropertyGroup>
      <PropertyGroup label="Missing Points">
        <Property name="UseBlanking"/>
        <Property name="UseMaskField"/>
        <Property name="MaskField"/>
        <Property name="UseFillValue"/>
        <Property name="FillValue"/>
      </PropertyGroup>'>
]>
<ServerManagerConfiguration>
  <!-- Users' scripts refer to the `label` attributes, without their spaces, and state files refer
       to the `name` attributes. Neither may change. -->
  <ProxyGroup name="filters">
    <SourceProxy name="DDMSPersistenceDiagram" label="DDMS Persistence Diagram"
                 class="ddms_filter.DDMSPersistenceDiagram" si_class="vtkSIPythonSourceProxy">
      <Documentation short_help="Help is in the tooltips."
                     long_help="Compute the persistence diagram of a scalar field on a grid or a mesh, on any number of ranks.">
        This filter computes the persistence diagram of a scalar field. The Diagram output has every
        pair, in TTK's layout, and is the one to save. The Plot output is for viewing: a pair that
        you select in its chart lights up in the 3D view. To choose a Minimum Persistence, show the
        Curve output in a Persistence Curve View. Each property's help is in its tooltip. The method
        follows Le Guillou, Fortin and Tierny (IEEE TPDS, 2025).
      </Documentation>

      &input;
      <OutputPort name="Diagram" index="0"/>
      <OutputPort name="Curve" index="1"/>
      <OutputPort name="Plot" index="2"/>
      <OutputPort name="Cycles" index="3"/>

      &field;
      <IntVectorProperty name="SuperlevelSets" label="Superlevel Sets"
                         command="SetSuperlevelSets" number_of_elements="1" default_values="0">
        <BooleanDomain name="bool"/>
        <Documentation>
          Sweep from high values to low ones, so that components are born at maxima. The reported
          values are still those of the field. The labels under Dimensions then swap their
          meaning: "Minimum-saddle" gives the maxima, and "Saddle-maximum" the minima.
        </Documentation>
      </IntVectorProperty>

      <DoubleVectorProperty name="MinimumPersistence" label="Minimum Persistence"
                            command="SetMinimumPersistence" number_of_elements="1" default_values="0">
        &slider;
        <Documentation>
          Keep the pairs with at least this persistence, and the essential classes, which never die.
          The Curve output shows how many pairs each value keeps. Raising the value does not compute
          the pairs again.
        </Documentation>
      </DoubleVectorProperty>

      &relative;
      &drop_zero;

      <IntVectorProperty name="Cycles" label="Cycles"
                         command="SetCycles" number_of_elements="1" default_values="0">
        &only_on_grids;
        <IntRangeDomain name="range" min="0"/>
        <Documentation>
          Find a representative cycle for this many of the most persistent loops, and for as many
          cavities, on a grid. The Cycles output has them. Plot draws each cycle instead of its
          pair's line, so selecting a marker in the chart lights up the loop or cavity.
        </Documentation>
      </IntVectorProperty>

      &offsets;
      &domain;
      <!-- The next three properties are advanced, since their captions are TTK's, and would make
           the panel wider than its dock. -->
      <IntVectorProperty name="ComputeMinSad" label="Minimum-saddle diagram (dimension 0)"
                         command="SetComputeMinSad" number_of_elements="1" default_values="1"
                         panel_visibility="advanced">
        <BooleanDomain name="bool"/>
        <Documentation>
          Compute the pairs of connected components. Components are born at minima, or with
          Superlevel Sets at maxima.
        </Documentation>
      </IntVectorProperty>

      <IntVectorProperty name="ComputeSadSad" label="Saddle-saddle diagram (dimension 1, slowest)"
                         command="SetComputeSadSad" number_of_elements="1" default_values="1"
                         panel_visibility="advanced">
        <BooleanDomain name="bool"/>
        <Documentation>
          Compute the pairs of loops in 3D, which take most of the time.
        </Documentation>
      </IntVectorProperty>

      <IntVectorProperty name="ComputeSadMax" label="Saddle-maximum diagram (dimension d - 1)"
                         command="SetComputeSadMax" number_of_elements="1" default_values="1"
                         panel_visibility="advanced">
        <BooleanDomain name="bool"/>
        <Documentation>
          Compute the pairs of cavities in 3D, or of loops in 2D. These die at maxima, or with
          Superlevel Sets at minima. On a closed mesh, or if all axes are periodic, also compute the
          class of the whole domain.
        </Documentation>
      </IntVectorProperty>

      <IntVectorProperty name="IgnoreBoundary" label="Ignore Boundary"
                         command="SetIgnoreBoundary" number_of_elements="1" default_values="0"
                         panel_visibility="advanced">
        <BooleanDomain name="bool"/>
        <Documentation>
          Drop the finite pair of the top dimension that dies at the global maximum, or with
          Superlevel Sets at the global minimum.
        </Documentation>
      </IntVectorProperty>

      <IntVectorProperty name="EmbedInDomain" label="Embed in Domain"
                         command="SetEmbedInDomain" number_of_elements="1" default_values="0">
        <BooleanDomain name="bool"/>
        <Documentation>
          In the Diagram output, draw each pair as a line between its birth point and its death
          point in space, and not in the plane of birth and death values.
        </Documentation>
      </IntVectorProperty>

      <IntVectorProperty name="Gather" label="Gather"
                         command="SetGather" number_of_elements="1" default_values="0"
                         panel_visibility="advanced">
        <BooleanDomain name="bool"/>
        <Documentation>
          Put the whole diagram on rank 0, sorted as it would be on a single rank. Otherwise each
          rank keeps a share of the pairs.
        </Documentation>
      </IntVectorProperty>

      &threads;
      <PropertyGroup label="Field">
        <Property name="ScalarField"/>
        <Property name="Component"/>
        <Property name="SuperlevelSets"/>
        <Property name="ForceInputOffsetField"/>
        <Property name="InputOffsetField"/>
      </PropertyGroup>
      <PropertyGroup label="Threshold">
        <Property name="MinimumPersistence"/>
        <Property name="RelativePersistence"/>
        <Property name="Strongest"/>
        <Property name="DropZeroPersistence"/>
        <Property name="Cycles"/>
      </PropertyGroup>
      &domain_groups;
      <PropertyGroup label="Dimensions">
        <Property name="ComputeMinSad"/>
        <Property name="ComputeSadSad"/>
        <Property name="ComputeSadMax"/>
      </PropertyGroup>
      <PropertyGroup label="Output">
        <Property name="IgnoreBoundary"/>
        <Property name="EmbedInDomain"/>
      </PropertyGroup>
      <PropertyGroup label="Parallelism">
        <Property name="Gather"/>
        <Property name="ThreadNumber"/>
      </PropertyGroup>

      <Hints>
        <ShowInMenu category="DataAnalysis" icon=":/pqWidgets/Icons/pqLineChart16.png"/>
        <Representation view="RenderView" type="DDMSLinesRepresentation" port="2"/>
        <RepresentationType view="RenderView" type="Pairs" port="2"/>
        <!-- The panel shows the short help, since the "?" button only finds help that is compiled
             into a plugin. -->
        <ShowProxyDocumentationInPanel type="short_help"/>
        <Plotable/>
        <PipelineIcon name="GEOMETRY" port="0"/>
        <PipelineIcon name="XYChartView" port="1"/>
        <PipelineIcon name="XYChartView" port="2"/>
        <PipelineIcon name="GEOMETRY" port="3"/>
        <!-- Only Plot opens a view. ParaView reuses the active view and no other, so the views of a
             second port would pile up. -->
        <View type="None" port="0"/>
        <View type="None" port="1"/>
        <View type="None" port="3"/>
        <View type="DDMSPlotView" port="2" also_show_in_current_view="1"/>
      </Hints>
    </SourceProxy>

    <SourceProxy name="DDMSSimplification" label="DDMS Simplification"
                 class="ddms_filter.DDMSSimplification" si_class="vtkSIPythonSourceProxy">
      <Documentation short_help="Remove the extrema that are noise."
                     long_help="Remove the minima and maxima that fall below a persistence.">
        This filter removes the extrema that fall below the Minimum Persistence. Pits are filled to
        their rims, and peaks are cut down, as by TTK's Topological Simplification.
      </Documentation>
      &input;
      &field;
      <DoubleVectorProperty name="MinimumPersistence" label="Minimum Persistence"
                            command="SetMinimumPersistence" number_of_elements="1" default_values="0">
        &slider;
        <Documentation>
          The extrema with at least this persistence stay. The Curve output of DDMS Persistence
          Diagram shows how many each value keeps.
        </Documentation>
      </DoubleVectorProperty>
      &relative;
      <IntVectorProperty name="Extrema" label="Extrema"
                         command="SetExtrema" number_of_elements="1" default_values="0">
        <EnumerationDomain name="enum">
          <Entry value="0" text="Both"/>
          <Entry value="1" text="Minima"/>
          <Entry value="2" text="Maxima"/>
        </EnumerationDomain>
        <Documentation>
          Choose the extrema to remove. "Both" removes the maxima, and then the minima of the
          result.
        </Documentation>
      </IntVectorProperty>
      <StringVectorProperty name="ResultArrayName" label="Result Array Name"
                            command="SetResultArrayName" number_of_elements="1" default_values="">
        <Documentation>
          Give the simplified field this name. If the name is empty, the simplified field replaces
          the scalar field.
        </Documentation>
      </StringVectorProperty>
      &domain;
      &threads;
      <PropertyGroup label="Field">
        <Property name="ScalarField"/>
        <Property name="Component"/>
      </PropertyGroup>
      <PropertyGroup label="Threshold">
        <Property name="MinimumPersistence"/>
        <Property name="RelativePersistence"/>
        <Property name="Strongest"/>
        <Property name="Extrema"/>
        <Property name="ResultArrayName"/>
      </PropertyGroup>
      &domain_groups;
      <Hints>
        <ShowInMenu category="DataAnalysis" icon=":/pqWidgets/Icons/pqResetRangeCustom.svg"/>
      </Hints>
    </SourceProxy>

    <SourceProxy name="DDMSSegmentation" label="DDMS Segmentation"
                 class="ddms_filter.DDMSSegmentation" si_class="vtkSIPythonSourceProxy">
      <Documentation short_help="A dot lights up its region in each 3D view that shows Plot."
                     long_help="Label each point with the basin of an extremum that lasts.">
        This filter gives a region to each extremum that reaches the Minimum Persistence. The Labels
        output is the input with two more arrays. Label is the number of each point's region, and
        IsCore marks the part of a region that is flooded before it meets another. Apply Threshold
        to those to show one feature. The Table output has a row for each region, with its volume. A
        region that you select in the chart of Plot lights up in each 3D view that shows Plot. The
        Surfaces output has each core as a surface.
      </Documentation>
      &input;
      <OutputPort name="Labels" index="0"/>
      <OutputPort name="Table" index="1"/>
      <OutputPort name="Plot" index="2"/>
      <OutputPort name="Surfaces" index="3"/>
      &field;
      <IntVectorProperty name="SuperlevelSets" label="Superlevel Sets"
                         command="SetSuperlevelSets" number_of_elements="1" default_values="0">
        <BooleanDomain name="bool"/>
        <Documentation>
          Give the regions to maxima instead of minima.
        </Documentation>
      </IntVectorProperty>
      <DoubleVectorProperty name="MinimumPersistence" label="Minimum Persistence"
                            command="SetMinimumPersistence" number_of_elements="1" default_values="0">
        &slider;
        <Documentation>
          The extrema with at least this persistence get a region. The Curve output of DDMS
          Persistence Diagram shows how many each value keeps.
        </Documentation>
      </DoubleVectorProperty>
      &relative;
      &drop_zero;
      <IntVectorProperty name="Surfaces" label="Surfaces"
                         command="SetSurfaces" number_of_elements="1" default_values="1">
        <BooleanDomain name="bool"/>
        <Documentation>
          Draw each region's core as a surface, or in 2D as an outline. The Surfaces output has them
          all, and Plot lights up that of a selected region. Without this, Plot lights up a sample of
          the region's points.
        </Documentation>
      </IntVectorProperty>
      <IntVectorProperty name="LightUpCores" label="Light Up Cores"
                         command="SetLightUpCores" number_of_elements="1" default_values="0">
        <BooleanDomain name="bool"/>
        <Documentation>
          When you select a region in Plot, light up the points of its core instead of its surface.
          The core is the part that is flooded before the region meets another.
        </Documentation>
      </IntVectorProperty>
      &measured;
      &offsets;
      &domain;
      <IntVectorProperty name="Gather" label="Gather"
                         command="SetGather" number_of_elements="1" default_values="1"
                         panel_visibility="advanced">
        <BooleanDomain name="bool"/>
        <Documentation>
          Put the whole table on rank 0. Untick this if the table is too large for one rank. Each
          rank then keeps a part of the rows, and Plot Data Over Time describes each part alone.
        </Documentation>
      </IntVectorProperty>
      &threads;
      <PropertyGroup label="Field">
        <Property name="ScalarField"/>
        <Property name="Component"/>
        <Property name="SuperlevelSets"/>
        <Property name="ForceInputOffsetField"/>
        <Property name="InputOffsetField"/>
      </PropertyGroup>
      <PropertyGroup label="Threshold">
        <Property name="MinimumPersistence"/>
        <Property name="RelativePersistence"/>
        <Property name="Strongest"/>
        <Property name="DropZeroPersistence"/>
      </PropertyGroup>
      <PropertyGroup label="Output">
        <Property name="Surfaces"/>
        <Property name="LightUpCores"/>
        <Property name="MeasuredArrays"/>
      </PropertyGroup>
      &domain_groups;
      <PropertyGroup label="Parallelism">
        <Property name="Gather"/>
        <Property name="ThreadNumber"/>
      </PropertyGroup>
      <Hints>
        <ShowInMenu category="DataAnalysis" icon=":/pqWidgets/Icons/pqSelectBlock.svg"/>
        <ShowProxyDocumentationInPanel type="short_help"/>
        <Plotable/>
        <PipelineIcon name="GEOMETRY" port="0"/>
        <PipelineIcon name="XYChartView" port="2"/>
        <PipelineIcon name="GEOMETRY" port="3"/>
        <!-- Labels is shown as an outline, since it would cover the surfaces. So is Plot, which hides
             all its regions but the selected ones. -->
        <Representation view="RenderView" type="DDMSSurfacesRepresentation" port="3"/>
        <RepresentationType view="RenderView" type="Cores" port="3"/>
        <RepresentationType view="RenderView" type="Outline" port="0"/>
        <RepresentationType view="RenderView" type="Outline" port="2"/>
        <View type="None" port="1"/>
        <View type="DDMSPlotView" port="2" also_show_in_current_view="1"/>
      </Hints>
    </SourceProxy>

    <SourceProxy name="DDMSMergeTree" label="DDMS Merge Tree"
                 class="ddms_filter.DDMSMergeTree" si_class="vtkSIPythonSourceProxy">
      <Documentation short_help="Show how the extrema that last merge into one."
                     long_help="Show how the extrema that last merge into one.">
        This filter gives the merge tree of the extrema that reach the Minimum Persistence, with the
        outputs and arrays of TTK's Merge Tree. Skeleton Nodes has the extrema and the saddles, and
        Skeleton Arcs the arcs between them. Segmentation is the input with each point's arc.
      </Documentation>
      &input;
      <OutputPort name="Skeleton Nodes" index="0"/>
      <OutputPort name="Skeleton Arcs" index="1"/>
      <OutputPort name="Segmentation" index="2"/>
      &field;
      <IntVectorProperty name="SuperlevelSets" label="Superlevel Sets"
                         command="SetSuperlevelSets" number_of_elements="1" default_values="0">
        <BooleanDomain name="bool"/>
        <Documentation>
          Give the split tree, whose leaves are maxima, instead of the join tree of the minima.
        </Documentation>
      </IntVectorProperty>
      <DoubleVectorProperty name="MinimumPersistence" label="Minimum Persistence"
                            command="SetMinimumPersistence" number_of_elements="1" default_values="0">
        &slider;
        <Documentation>
          Only the pairs with at least this persistence count. The Curve output of DDMS Persistence
          Diagram shows how many each value keeps.
        </Documentation>
      </DoubleVectorProperty>
      &relative;
      &drop_zero;
      <IntVectorProperty name="Dendrogram" label="Dendrogram"
                         command="SetDendrogram" number_of_elements="1" default_values="0">
        <BooleanDomain name="bool"/>
        <Documentation>
          Lay the nodes and arcs out in a plane, with the value upwards, instead of in the volume.
        </Documentation>
      </IntVectorProperty>
      &measured;
      &offsets;
      &domain;
      &threads;
      <PropertyGroup label="Field">
        <Property name="ScalarField"/>
        <Property name="Component"/>
        <Property name="SuperlevelSets"/>
        <Property name="ForceInputOffsetField"/>
        <Property name="InputOffsetField"/>
      </PropertyGroup>
      <PropertyGroup label="Threshold">
        <Property name="MinimumPersistence"/>
        <Property name="RelativePersistence"/>
        <Property name="Strongest"/>
        <Property name="DropZeroPersistence"/>
      </PropertyGroup>
      <PropertyGroup label="Output">
        <Property name="Dendrogram"/>
        <Property name="MeasuredArrays"/>
      </PropertyGroup>
      &domain_groups;
      <Hints>
        <ShowInMenu category="DataAnalysis" icon=":/pqWidgets/Icons/pqGroup.svg"/>
        <ShowProxyDocumentationInPanel type="short_help"/>
        <!-- The nodes are drawn as points, and the input as an outline, which does not cover them. -->
        <RepresentationType view="RenderView" type="Points" port="0"/>
        <RepresentationType view="RenderView" type="Outline" port="2"/>
      </Hints>
    </SourceProxy>

    <SourceProxy name="DDMSFilaments" label="DDMS Filaments"
                 class="ddms_filter.DDMSFilaments" si_class="vtkSIPythonSourceProxy">
      <Documentation short_help="Trace the valleys or ridges between the extrema that last."
                     long_help="Trace the valleys or ridges between the extrema that last.">
        This filter gives a line for each saddle that reaches the Minimum Persistence. The line runs
        from one extremum over the saddle to another, or around a loop.
      </Documentation>
      &input;
      &field;
      <IntVectorProperty name="SuperlevelSets" label="Superlevel Sets"
                         command="SetSuperlevelSets" number_of_elements="1" default_values="0">
        <BooleanDomain name="bool"/>
        <Documentation>
          Trace the ridges between maxima instead of the valleys between minima.
        </Documentation>
      </IntVectorProperty>
      <DoubleVectorProperty name="MinimumPersistence" label="Minimum Persistence"
                            command="SetMinimumPersistence" number_of_elements="1" default_values="0">
        &slider;
        <Documentation>
          Only the pairs with at least this persistence count. The Curve output of DDMS Persistence
          Diagram shows how many each value keeps.
        </Documentation>
      </DoubleVectorProperty>
      &relative;
      &drop_zero;
      <IntVectorProperty name="Loops" label="Loops"
                         command="SetLoops" number_of_elements="1" default_values="1">
        <BooleanDomain name="bool"/>
        <Documentation>
          Also trace the loops that last. Without them, the filaments form a tree.
        </Documentation>
      </IntVectorProperty>
      <IntVectorProperty name="Smoothing" label="Smoothing"
                         command="SetSmoothing" number_of_elements="1" default_values="0">
        <IntRangeDomain name="range" min="0" max="50"/>
        <Documentation>
          Smooth the lines in this number of rounds. Extrema and saddles stay where they are.
        </Documentation>
      </IntVectorProperty>
      &offsets;
      &domain;
      &threads;
      <PropertyGroup label="Field">
        <Property name="ScalarField"/>
        <Property name="Component"/>
        <Property name="SuperlevelSets"/>
        <Property name="ForceInputOffsetField"/>
        <Property name="InputOffsetField"/>
      </PropertyGroup>
      <PropertyGroup label="Threshold">
        <Property name="MinimumPersistence"/>
        <Property name="RelativePersistence"/>
        <Property name="Strongest"/>
        <Property name="DropZeroPersistence"/>
        <Property name="Loops"/>
        <Property name="Smoothing"/>
      </PropertyGroup>
      &domain_groups;
      <Hints>
        <ShowInMenu category="DataAnalysis" icon=":/pqWidgets/Icons/pqStreamTracer.svg"/>
        <ShowProxyDocumentationInPanel type="short_help"/>
        <!-- The input stays visible, since the lines lie within it. -->
        <Visibility replace_input="0"/>
      </Hints>
    </SourceProxy>
  </ProxyGroup>

  <!-- ParaView opens a new view only if its type is not that of the active view. The plugin
       therefore has view types of its own, which are ParaView's usual views with other defaults.

       ParaView deletes a property with `override` from its definition at first use, so it is gone
       after Reset Session on a server. A second property, named First..., has the same command and
       default, and stays. It must be a StringVectorProperty, since no other internal property sends
       its default. -->
  <ProxyGroup name="views">
    <RenderViewProxy name="DDMSDiagramView" label="Persistence Diagram View" class="vtkPVRenderView"
                     base_proxygroup="views" base_proxyname="RenderView"
                     processes="client|renderserver|dataserver">
      <IntVectorProperty name="OrientationAxesVisibility" command="SetOrientationAxesVisibility"
                         number_of_elements="1" default_values="0" override="1">
        <BooleanDomain name="bool"/>
      </IntVectorProperty>
      <ProxyProperty name="AxesGrid" command="SetGridAxes3DActor" panel_widget="proxy_editor"
                     override="1">
        <ProxyListDomain name="proxy_list">
          <Proxy group="annotations" name="DDMSDiagramAxes"/>
        </ProxyListDomain>
        <Hints>
          <ProxyEditorPropertyWidget property="Visibility"/>
        </Hints>
      </ProxyProperty>
    </RenderViewProxy>

    <ContextViewProxy name="DDMSCurveView" label="Persistence Curve View" class="vtkPVXYChartView"
                      base_proxygroup="views" base_proxyname="XYChartView"
                      processes="client|renderserver|dataserver" post_creation="SetChartTypeToLine"
                      representation_name="DDMSCurveRepresentation">
      <IntVectorProperty name="BottomAxisLogScale" command="SetBottomAxisLogScale"
                         number_of_elements="1" default_values="1" override="1">
        <BooleanDomain name="bool"/>
      </IntVectorProperty>
      <StringVectorProperty name="FirstBottomAxisLogScale" command="SetBottomAxisLogScale" is_internal="1"
                            element_types="0" number_of_elements="1" default_values="1"/>
      <StringVectorProperty name="LeftAxisTitle" command="SetLeftAxisTitle"
                            number_of_elements="1" default_values="Pairs kept" override="1"/>
      <StringVectorProperty name="FirstLeftAxisTitle" command="SetLeftAxisTitle" is_internal="1"
                            number_of_elements="1" default_values="Pairs kept"/>
      <StringVectorProperty name="BottomAxisTitle" command="SetBottomAxisTitle"
                            number_of_elements="1" default_values="Minimum Persistence" override="1"/>
      <StringVectorProperty name="FirstBottomAxisTitle" command="SetBottomAxisTitle" is_internal="1"
                            number_of_elements="1" default_values="Minimum Persistence"/>
    </ContextViewProxy>

    <ContextViewProxy name="DDMSPlotView" label="Persistence Plot View" class="vtkPVXYChartView"
                      base_proxygroup="views" base_proxyname="XYChartView"
                      processes="client|renderserver|dataserver" post_creation="SetChartTypeToLine"
                      representation_name="DDMSPairsPlotRepresentation">
      <StringVectorProperty name="LeftAxisTitle" command="SetLeftAxisTitle"
                            number_of_elements="1" default_values="Death" override="1"/>
      <StringVectorProperty name="FirstLeftAxisTitle" command="SetLeftAxisTitle" is_internal="1"
                            number_of_elements="1" default_values="Death"/>
      <StringVectorProperty name="BottomAxisTitle" command="SetBottomAxisTitle"
                            number_of_elements="1" default_values="Birth" override="1"/>
      <StringVectorProperty name="FirstBottomAxisTitle" command="SetBottomAxisTitle" is_internal="1"
                            number_of_elements="1" default_values="Birth"/>
      <!-- The legend lies to the right of the axes, where it covers no pair of either sweep, as on
           any of the four sides. Which corner is empty depends on the sweep, which a view's default
           cannot follow. -->
      <IntVectorProperty name="LegendLocation" command="SetLegendLocation" panel_visibility="advanced"
                         number_of_elements="1" default_values="6" override="1">
        <EnumerationDomain name="enum">
          <Entry value="0" text="TopLeft"/>
          <Entry value="1" text="TopRight"/>
          <Entry value="2" text="BottomRight"/>
          <Entry value="3" text="BottomLeft"/>
          <Entry value="4" text="Left"/>
          <Entry value="5" text="Top"/>
          <Entry value="6" text="Right"/>
          <Entry value="7" text="Bottom"/>
          <Entry value="8" text="Custom"/>
        </EnumerationDomain>
      </IntVectorProperty>
      <StringVectorProperty name="FirstLegendLocation" command="SetLegendLocation" is_internal="1"
                            element_types="0" number_of_elements="1" default_values="6"/>
      <Hints>
        <!-- A chart gives the numbers of all selected dots to the last data set that it shows,
             whichever they belong to. Showing a Plot therefore hides the one before it. -->
        <ShowOneRepresentationAtATime/>
      </Hints>
    </ContextViewProxy>
  </ProxyGroup>

  <ProxyGroup name="annotations">
    <Proxy name="DDMSDiagramAxes" class="vtkPVGridAxes3DActor"
           base_proxygroup="annotations" base_proxyname="GridAxes3DActor"
           processes="client|dataserver|renderserver">
      <IntVectorProperty name="Visibility" command="SetVisibility" panel_visibility="never"
                         number_of_elements="1" default_values="1" override="1">
        <BooleanDomain name="bool"/>
      </IntVectorProperty>
      <StringVectorProperty name="XTitle" command="SetXTitle"
                            number_of_elements="1" default_values="Birth" override="1"/>
      <StringVectorProperty name="YTitle" command="SetYTitle"
                            number_of_elements="1" default_values="Death" override="1"/>
      <!-- Only the left and bottom axes get numbers, since the colour legend is on the right. -->
      <IntVectorProperty name="AxesToLabel" command="SetLabelMask" panel_visibility="never"
                         number_of_elements="1" default_values="7" override="1"/>
    </Proxy>
  </ProxyGroup>

  <!-- The representation Pairs draws the Plot's lines in a 3D view. It is like ParaView's Surface,
       but starts with thick lines in the chart's colours.

       A plugin cannot change the defaults of Surface itself. So Pairs is a second surface with
       defaults of its own, and follows each of these properties of Surface once the user changes
       it. Pairs has no MapScalars property, so VTK takes arrays of bytes as colours, and maps all
       other arrays. -->
  <ProxyGroup name="representations">
    <RepresentationProxy name="DDMSPairs" class="vtkGeometryRepresentationWithFaces"
                         processes="client|renderserver|dataserver">
      <InputProperty name="Input" command="SetInputConnection"/>
      <IntVectorProperty name="Visibility" command="SetVisibility" number_of_elements="1" default_values="1"/>
      <StringVectorProperty name="Representation" command="SetRepresentation"
                            number_of_elements="1" default_values="Surface"/>
      <StringVectorProperty name="ColorArrayName" command="SetInputArrayToProcess"
                            element_types="0 0 0 0 2" number_of_elements="5"
                            default_values_delimiter=";" default_values="0;0;0;1;Colour"/>
      <ProxyProperty name="LookupTable" command="SetLookupTable" skip_dependency="1"/>
      <DoubleVectorProperty name="LineWidth" command="SetLineWidth" number_of_elements="1" default_values="3"/>
      <DoubleVectorProperty name="PointSize" command="SetPointSize" number_of_elements="1" default_values="10"/>
      <DoubleVectorProperty name="Opacity" command="SetOpacity" number_of_elements="1" default_values="1"/>
      <DoubleVectorProperty name="AmbientColor" command="SetAmbientColor" number_of_elements="3" default_values="1 1 1"/>
      <DoubleVectorProperty name="DiffuseColor" command="SetDiffuseColor" number_of_elements="3" default_values="1 1 1"/>
      <DoubleVectorProperty name="Position" command="SetPosition" number_of_elements="3" default_values="0 0 0"/>
      <!-- ParaView calls Position by this name from 5.13 on. -->
      <DoubleVectorProperty name="Translation" command="SetPosition" number_of_elements="3" default_values="0 0 0"/>
      <DoubleVectorProperty name="Scale" command="SetScale" number_of_elements="3" default_values="1 1 1"/>
      <DoubleVectorProperty name="Orientation" command="SetOrientation" number_of_elements="3" default_values="0 0 0"/>
      <DoubleVectorProperty name="Origin" command="SetOrigin" number_of_elements="3" default_values="0 0 0"/>
      <IntVectorProperty name="Pickable" command="SetPickable" number_of_elements="1" default_values="1"/>
      <IntVectorProperty name="RenderLinesAsTubes" command="SetRenderLinesAsTubes"
                         number_of_elements="1" default_values="0"/>
      <IntVectorProperty name="RenderPointsAsSpheres" command="SetRenderPointsAsSpheres"
                         number_of_elements="1" default_values="1"/>
    </RepresentationProxy>

    <PVRepresentationProxy name="DDMSLinesRepresentation" class="vtkPVCompositeRepresentation"
                           base_proxygroup="representations" base_proxyname="UnstructuredGridRepresentation"
                           processes="client|renderserver|dataserver">
      <RepresentationType subproxy="Pairs" subtype="Surface" text="Pairs"/>
      <SubProxy>
        <Proxy name="Pairs" proxygroup="representations" proxyname="DDMSPairs"/>
        <ShareProperties subproxy="SurfaceRepresentation">
          <Exception name="Input"/>
          <Exception name="Visibility"/>
        </ShareProperties>
      </SubProxy>
    </PVRepresentationProxy>

    <!-- The representation Cores is the same for polydata, and draws the Segmentation's Surfaces. -->
    <PVRepresentationProxy name="DDMSSurfacesRepresentation" class="vtkPVCompositeRepresentation"
                           base_proxygroup="representations" base_proxyname="GeometryRepresentation"
                           processes="client|renderserver|dataserver">
      <RepresentationType subproxy="Cores" subtype="Surface" text="Cores"/>
      <SubProxy>
        <Proxy name="Cores" proxygroup="representations" proxyname="DDMSPairs"/>
        <ShareProperties subproxy="SurfaceRepresentation">
          <Exception name="Input"/>
          <Exception name="Visibility"/>
        </ShareProperties>
      </SubProxy>
    </PVRepresentationProxy>
  </ProxyGroup>

  <!-- These chart representations inherit nothing from ParaView's line chart, so that they need no
       `override`.

       Apply shows a new filter's outputs in the active view if that takes their type. Each chart
       therefore takes only the type of the output that it is made for. -->
  <ProxyGroup name="representations">
    <ChartRepresentationProxy name="DDMSChartBase" class="vtkXYChartRepresentation"
                              processes="client|dataserver|renderserver">
      <IntVectorProperty name="Visibility" command="SetVisibility"
                         number_of_elements="1" default_values="1" panel_visibility="never"/>
      <IntVectorProperty name="ForceUseCache" command="SetForceUseCache"
                         number_of_elements="1" default_values="0" is_internal="1"/>
      <DoubleVectorProperty name="ForcedCacheKey" command="SetForcedCacheKey"
                            number_of_elements="1" default_values="none" is_internal="1"/>
      <IntVectorProperty name="CompositeDataSetIndex" command="AddCompositeDataSetIndex"
                         clean_command="ResetCompositeDataSetIndices" repeat_command="1"
                         number_of_elements="1" number_of_elements_per_command="1"
                         default_values="1" panel_visibility="never"/>
      <DoubleVectorProperty name="Color" command="SetSelectionColor"
                            number_of_elements="3" default_values="1 0 1" panel_visibility="never"/>
      <StringVectorProperty name="SeriesLabelPrefix" command="SetSeriesLabelPrefix"
                            number_of_elements="1" panel_visibility="advanced"/>
      <StringVectorProperty name="LastPresetName"
                            number_of_elements="1" default_values="Spectrum" panel_visibility="never"/>
      <!-- The colours are those of ddms._pairs.colours. The panel matches the entries of
           SeriesColor, SeriesOpacity and SeriesLabel by their positions, so those three lists must
           have the same order. -->
      <StringVectorProperty name="SeriesColor" command="SetColor"
                            clean_command="ClearColors" repeat_command="1"
                            element_types="2 1 1 1" number_of_elements_per_command="4"
                            number_of_elements="40" default_values_delimiter=";"
                            default_values="Dimension 0;0;0.447059;0.698039;Dimension 1;0.901961;0.623529;0;Dimension 2;0;0.619608;0.45098;Dimension 3;0.8;0.47451;0.654902;Essential 0;0;0.447059;0.698039;Essential 1;0.901961;0.623529;0;Essential 2;0;0.619608;0.45098;Essential 3;0.8;0.47451;0.654902;Diagonal;0.4;0.4;0.4;Infinity;0.4;0.4;0.4">
        <ChartSeriesSelectionDomain name="array_list" default_mode="color">&arrays;</ChartSeriesSelectionDomain>
        <Hints><NoDefault/></Hints>
      </StringVectorProperty>
      <StringVectorProperty name="SeriesMarkerSize" command="SetMarkerSize"
                            clean_command="ClearMarkerSizes" repeat_command="1"
                            element_types="2 1" number_of_elements_per_command="2"
                            number_of_elements="16" default_values_delimiter=";"
                            default_values="Dimension 0;8;Dimension 1;7;Dimension 2;5;Dimension 3;5;Essential 0;15;Essential 1;15;Essential 2;15;Essential 3;15">
        <ChartSeriesSelectionDomain name="array_list" default_mode="value"
                                    default_value="4">&arrays;</ChartSeriesSelectionDomain>
        <Hints><NoDefault/></Hints>
      </StringVectorProperty>
      <StringVectorProperty name="SeriesLineThickness" command="SetLineThickness"
                            clean_command="ClearLineThicknesses" repeat_command="1"
                            element_types="2 0" number_of_elements_per_command="2"
                            number_of_elements="12" default_values_delimiter=";"
                            default_values="Dimension 0;2;Dimension 1;2;Dimension 2;2;Dimension 3;2;Diagonal;1;Infinity;1">
        <ChartSeriesSelectionDomain name="array_list" default_mode="value"
                                    default_value="2">&arrays;</ChartSeriesSelectionDomain>
        <Hints><NoDefault/></Hints>
      </StringVectorProperty>
      <StringVectorProperty name="SeriesOpacity" command="SetOpacity"
                            clean_command="ClearOpacities" repeat_command="1"
                            element_types="2 1" number_of_elements_per_command="2"
                            number_of_elements="20" default_values_delimiter=";"
                            default_values="Dimension 0;0.8;Dimension 1;0.8;Dimension 2;0.8;Dimension 3;0.8;Essential 0;1;Essential 1;1;Essential 2;1;Essential 3;1;Diagonal;1;Infinity;1">
        <ChartSeriesSelectionDomain name="array_list" default_mode="value"
                                    default_value="1.0">&arrays;</ChartSeriesSelectionDomain>
        <Hints><NoDefault/></Hints>
      </StringVectorProperty>
      <StringVectorProperty name="SeriesLabel" command="SetLabel"
                            clean_command="ClearLabels" repeat_command="1"
                            element_types="2 2" number_of_elements_per_command="2"
                            number_of_elements="20" default_values_delimiter=";"
                            default_values="Dimension 0;Dimension 0;Dimension 1;Dimension 1;Dimension 2;Dimension 2;Dimension 3;Dimension 3;Essential 0;Essential 0;Essential 1;Essential 1;Essential 2;Essential 2;Essential 3;Essential 3;Diagonal;Diagonal;Infinity;Infinity">
        <ChartSeriesSelectionDomain name="array_list" default_mode="label">&arrays;</ChartSeriesSelectionDomain>
        <Hints><NoDefault/></Hints>
      </StringVectorProperty>
      <StringVectorProperty name="SeriesPlotCorner" command="SetAxisCorner"
                            clean_command="ClearAxisCorners" repeat_command="1"
                            element_types="2 0" number_of_elements_per_command="2">
        <ChartSeriesSelectionDomain name="array_list" default_mode="value"
                                    default_value="0">&arrays;</ChartSeriesSelectionDomain>
      </StringVectorProperty>
      <SubProxy command="SetSelectionRepresentation">
        <RepresentationProxy name="SelectionRepresentation" class="vtkChartSelectionRepresentation"
                             processes="client|dataserver|renderserver">
          <InputProperty name="SelectionInput" command="SetInputConnection"/>
        </RepresentationProxy>
      </SubProxy>
    </ChartRepresentationProxy>

    <ChartRepresentationProxy name="DDMSCurveRepresentation" class="vtkXYChartRepresentation"
                              base_proxygroup="representations" base_proxyname="DDMSChartBase"
                              processes="client|dataserver|renderserver"
                              post_creation="SetChartTypeToLine">
      <InputProperty name="Input" command="SetInputConnection">
        <DataTypeDomain name="input_type">
          <DataType value="vtkTable"/>
        </DataTypeDomain>
      </InputProperty>
      <IntVectorProperty name="AttributeType" command="SetFieldAssociation"
                         number_of_elements="1" default_values="6" panel_visibility="never">
        <EnumerationDomain name="enum">
          <Entry value="6" text="Row Data"/>
        </EnumerationDomain>
      </IntVectorProperty>
      <IntVectorProperty name="UseIndexForXAxis" command="SetUseIndexForXAxis"
                         number_of_elements="1" default_values="0" panel_visibility="never"/>
      <StringVectorProperty name="XArrayName" command="SetXAxisSeriesName"
                            number_of_elements="1" default_values="Persistence" panel_visibility="never"/>
      <StringVectorProperty name="SeriesVisibility" command="SetSeriesVisibility"
                            clean_command="ClearSeriesVisibilities" repeat_command="1"
                            element_types="2 0" number_of_elements_per_command="2"
                            number_of_elements="10" default_values_delimiter=";"
                            default_values="Persistence;0;Dimension 0;1;Dimension 1;1;Dimension 2;1;Dimension 3;1">
        <ChartSeriesSelectionDomain name="array_list" default_mode="visibility">&arrays;</ChartSeriesSelectionDomain>
        <Hints>
          <NoDefault/>
          <SeriesEditor supports_reordering="1"/>
        </Hints>
      </StringVectorProperty>
      <StringVectorProperty name="SeriesLineStyle" command="SetLineStyle"
                            clean_command="ClearLineStyles" repeat_command="1"
                            element_types="2 0" number_of_elements_per_command="2">
        <ChartSeriesSelectionDomain name="array_list" default_mode="value"
                                    default_value="1">&arrays;</ChartSeriesSelectionDomain>
      </StringVectorProperty>
      <StringVectorProperty name="SeriesMarkerStyle" command="SetMarkerStyle"
                            clean_command="ClearMarkerStyles" repeat_command="1"
                            element_types="2 0" number_of_elements_per_command="2">
        <ChartSeriesSelectionDomain name="array_list" default_mode="value"
                                    default_value="0">&arrays;</ChartSeriesSelectionDomain>
      </StringVectorProperty>
      &series_editor;
    </ChartRepresentationProxy>

    <ChartRepresentationProxy name="DDMSChartRepresentation" class="vtkXYChartRepresentation"
                              base_proxygroup="representations" base_proxyname="DDMSChartBase"
                              processes="client|dataserver|renderserver">
      <InputProperty name="Input" command="SetInputConnection">
        <DataTypeDomain name="input_type">
          <DataType value="vtkUnstructuredGrid"/>
        </DataTypeDomain>
      </InputProperty>
    </ChartRepresentationProxy>

    <ChartRepresentationProxy name="DDMSPlotBase" class="vtkXYChartRepresentation"
                              base_proxygroup="representations" base_proxyname="DDMSChartRepresentation"
                              processes="client|dataserver|renderserver"
                              post_creation="SetChartTypeToLine">
      <IntVectorProperty name="AttributeType" command="SetFieldAssociation"
                         number_of_elements="1" default_values="1" panel_visibility="never">
        <EnumerationDomain name="enum">
          <Entry value="1" text="Cell Data"/>
        </EnumerationDomain>
      </IntVectorProperty>
      <IntVectorProperty name="UseIndexForXAxis" command="SetUseIndexForXAxis"
                         number_of_elements="1" default_values="0" panel_visibility="never"/>
      <StringVectorProperty name="XArrayName" command="SetXAxisSeriesName"
                            number_of_elements="1" default_values="X" panel_visibility="never"/>
      <StringVectorProperty name="SeriesLineStyle" command="SetLineStyle"
                            clean_command="ClearLineStyles" repeat_command="1"
                            element_types="2 0" number_of_elements_per_command="2"
                            number_of_elements="16" default_values_delimiter=";"
                            default_values="Dimension 0;0;Dimension 1;0;Dimension 2;0;Essential 0;0;Essential 1;0;Essential 2;0;Essential 3;0;Infinity;2">
        <ChartSeriesSelectionDomain name="array_list" default_mode="value"
                                    default_value="1">&arrays;</ChartSeriesSelectionDomain>
        <Hints><NoDefault/></Hints>
      </StringVectorProperty>
      <StringVectorProperty name="SeriesMarkerStyle" command="SetMarkerStyle"
                            clean_command="ClearMarkerStyles" repeat_command="1"
                            element_types="2 0" number_of_elements_per_command="2"
                            number_of_elements="14" default_values_delimiter=";"
                            default_values="Dimension 0;4;Dimension 1;4;Dimension 2;4;Essential 0;5;Essential 1;5;Essential 2;5;Essential 3;5">
        <ChartSeriesSelectionDomain name="array_list" default_mode="value"
                                    default_value="0">&arrays;</ChartSeriesSelectionDomain>
        <Hints><NoDefault/></Hints>
      </StringVectorProperty>
    </ChartRepresentationProxy>

    <ChartRepresentationProxy name="DDMSPairsPlotRepresentation" class="vtkXYChartRepresentation"
                              base_proxygroup="representations" base_proxyname="DDMSPlotBase"
                              processes="client|dataserver|renderserver"
                              post_creation="SetChartTypeToLine">
      <StringVectorProperty name="SeriesVisibility" command="SetSeriesVisibility"
                            clean_command="ClearSeriesVisibilities" repeat_command="1"
                            element_types="2 0" number_of_elements_per_command="2"
                            number_of_elements="52" default_values_delimiter=";"
                            default_values="X;0;PairIdentifier;0;PairType;0;Persistence;0;Birth;0;IsFinite;0;Death;0;BirthPoint_Magnitude;0;DeathPoint_Magnitude;0;Colour_Magnitude;0;Label;0;Size;0;CoreSize;0;Volume;0;CoreVolume;0;Centroid_Magnitude;0;Bounds_Magnitude;0;Diagonal;1;Infinity;1;Dimension 0;1;Dimension 1;1;Dimension 2;1;Essential 0;1;Essential 1;1;Essential 2;1;Essential 3;1">
        <ChartSeriesSelectionDomain name="array_list" default_mode="visibility">&arrays;</ChartSeriesSelectionDomain>
        <Hints>
          <NoDefault/>
          <SeriesEditor supports_reordering="1"/>
        </Hints>
      </StringVectorProperty>
      &series_editor;
    </ChartRepresentationProxy>

    <!-- This representation serves the state files of ddms 0.2. Those do not list all the columns
         that the plot has, and ParaView would draw the unlisted ones as series. -->
    <ChartRepresentationProxy name="DDMSPlotRepresentation" class="vtkXYChartRepresentation"
                              base_proxygroup="representations" base_proxyname="DDMSPlotBase"
                              processes="client|dataserver|renderserver"
                              post_creation="SetChartTypeToLine">
      <StringVectorProperty name="SeriesVisibility" command="SetSeriesVisibility"
                            clean_command="ClearSeriesVisibilities" repeat_command="1"
                            element_types="2 0" number_of_elements_per_command="2"
                            number_of_elements="30" default_values_delimiter=";"
                            default_values="X;0;PairIdentifier;0;PairType;0;Persistence;0;Birth;0;IsFinite;0;Diagonal;1;Infinity;1;Dimension 0;1;Dimension 1;1;Dimension 2;1;Essential 0;1;Essential 1;1;Essential 2;1;Essential 3;1">
        <!-- The first domain hides each new series. Python and the panel use the second. -->
        <ChartSeriesSelectionDomain name="hiding" default_mode="value"
                                    default_value="0">&arrays;</ChartSeriesSelectionDomain>
        <ChartSeriesSelectionDomain name="array_list" default_mode="visibility">&arrays;</ChartSeriesSelectionDomain>
        <Hints>
          <NoDefault/>
          <SeriesEditor supports_reordering="1"/>
        </Hints>
      </StringVectorProperty>
      &series_editor;
    </ChartRepresentationProxy>
  </ProxyGroup>
</ServerManagerConfiguration>
