"""Everything that users' programs can name, with its defaults, as plain data.

The surface.json in each release's folder is what this gave for that release.
"""

import argparse
import inspect
from xml.etree import ElementTree

import ddms
import grids
import launch
import oracle
from ddms._cli.main import _parser
from ddms_filter import DDMSPersistenceDiagram, DDMSSegmentation, DDMSSimplification


def signature(function):
    """Each parameter's place, if it can be given by place, and its default."""
    return {
        p.name: [None if p.kind == p.KEYWORD_ONLY else place, repr(p.default)]
        for place, p in enumerate(inspect.signature(function).parameters.values())
    }


def members(cls):
    ours = [each for each in cls.__mro__[::-1] if each.__module__.startswith("ddms")]
    public = {n: member for each in ours for n, member in vars(each).items() if n[0] != "_"}
    return {n: signature(m) if callable(m) else "property" for n, m in public.items()}


def flags(parser):
    found = {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            found |= {name: flags(command) for name, command in action.choices.items()}
        else:
            facts = [action.nargs, repr(action.default), action.required]
            found |= dict.fromkeys(action.option_strings or [action.dest], facts)
    return found


def proxies():
    def facts(element):
        names = "label", "default_values", "number_of_elements", "index"
        return [element.tag, *map(element.get, names)]

    root = ElementTree.parse(launch.ROOT / "xml" / "ddms.xml")

    def properties(proxy):
        """With those that it inherits from another of ours."""
        base = root.find(f"ProxyGroup/*[@name='{proxy.get('base_proxyname')}']")
        own = {e.get("name"): facts(e) for e in proxy if e.get("name")}
        return own if base is None else properties(base) | own

    return {
        f"{group.get('name')}/{proxy.get('name')}": {
            "label": proxy.get("label"),
            **properties(proxy),
        }
        for group in root.iterfind("ProxyGroup")
        for proxy in group
    }


def choices():
    """The words and numbers that a flag or a property takes."""
    commands = _parser()._subparsers._group_actions[0].choices
    found = {
        f"{name} {action.option_strings[-1]}": dict.fromkeys(action.choices)
        for name, command in commands.items()
        for action in command._actions
        if action.choices
    }
    for element in ElementTree.parse(launch.ROOT / "xml" / "ddms.xml").iterfind(".//SourceProxy/*"):
        for entry in element.iterfind("EnumerationDomain/Entry"):
            found.setdefault(element.get("name"), {})[entry.get("text")] = entry.get("value")
    return found


def ports(kind):
    diagram = kind()
    diagram.SetInputDataObject(grids.image(oracle.noise((4, 5, 6))))
    diagram.Update()

    def arrays(data):
        kinds = filter(None, map(data.GetAttributes, (data.POINT, data.CELL, data.ROW)))
        columns = [each for kind in kinds for each in grids.columns_of(kind).items()]
        return {name: [column.dtype.name, *column.shape[1:]] for name, column in columns}

    outputs = map(diagram.GetOutputDataObject, range(diagram.GetNumberOfOutputPorts()))
    return {f"{port} {data.GetClassName()}": arrays(data) for port, data in enumerate(outputs)}


def leaves(tree, path=()):
    if not isinstance(tree, dict):
        return {path: tree}
    return {p: leaf for key in tree for p, leaf in leaves(tree[key], (*path, key)).items()}


def surface():
    return {
        "names": dict.fromkeys(dir(ddms)),
        "persistence_diagram": signature(ddms.persistence_diagram),
        "load": signature(ddms.load),
        "Diagram": members(ddms.Diagram),
        "filter": members(DDMSPersistenceDiagram),
        "command": flags(_parser()),
        "proxies": proxies(),
        "choices": choices(),
        "ports": ports(DDMSPersistenceDiagram),
        "functions": {
            name: signature(function)
            for name in ddms.__all__
            if inspect.isfunction(function := getattr(ddms, name))
        },
        "Regions": members(ddms.Regions) | signature(ddms.Regions),
        "filters": {
            kind.__name__: {"members": members(kind), "ports": ports(kind)}
            for kind in (DDMSSegmentation, DDMSSimplification)
        },
    }
