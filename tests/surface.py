"""Everything that users' programs can name, with its defaults, as plain data.

release1/surface.json is what this gave for release 1.
"""

import argparse
import inspect
from xml.etree import ElementTree

import ddms
import launch
from ddms._cli.main import _parser
from ddms_filter import DDMSPersistenceDiagram


def signature(function):
    """Each parameter's place, if it can be given by place, and its default."""
    return {
        p.name: [None if p.kind == p.KEYWORD_ONLY else place, repr(p.default)]
        for place, p in enumerate(inspect.signature(function).parameters.values())
    }


def members(cls):
    public = {name: member for name, member in vars(cls).items() if not name.startswith("_")}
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
    return {
        f"{group.get('name')}/{proxy.get('name')}": {
            "label": proxy.get("label"),
            **{e.get("name"): facts(e) for e in proxy if e.get("name")},
        }
        for group in root.iterfind("ProxyGroup")
        for proxy in group
    }


def surface():
    return {
        "names": dict.fromkeys(dir(ddms)),
        "persistence_diagram": signature(ddms.persistence_diagram),
        "Diagram": members(ddms.Diagram),
        "filter": members(DDMSPersistenceDiagram),
        "command": flags(_parser()),
        "proxies": proxies(),
    }
