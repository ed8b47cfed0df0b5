"""For pvbatch: the merge tree's ports, with filters downstream that ask for ghosts or for less."""

from paraview import simple

source = simple.OpenDataFile("f.vti")
tree = simple.DDMSMergeTree(source, ScalarField=["POINTS", "f"], MinimumPersistence=0.3)
nodes, arcs, points = (simple.OutputPort(tree, port) for port in range(3))
simple.SaveData("arcs.pvtu", proxy=arcs)
simple.ExtractSubset(points, VOI=[0, 3, 0, 3, 0, 3]).UpdatePipeline()
simple.Gradient(points, ScalarArray=["POINTS", "f"]).UpdatePipeline()
simple.SaveData("points.pvti", proxy=points)
tree.Dendrogram = 1
simple.Tube(simple.ExtractSurface(arcs)).UpdatePipeline()
simple.SaveData("nodes.pvtu", proxy=nodes)
