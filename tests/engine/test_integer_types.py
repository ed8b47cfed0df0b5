"""On Windows, NumPy 1's default integer has 32 bits. No result may depend on that default."""

import ast
import sys

import launch

# For each function, the position at which its type may be given. None if only by keyword.
CONSTRUCTORS = {"np.arange": None, "np.indices": 1, "np.full": 2}

NARROWED = """
import functools, sys
import numpy as np
import ddms, oracle
from ddms._warm_up import GROUPS, run
from ddms_kernels import cache

def is_plain(item):
    return all(map(is_plain, item)) if isinstance(item, (list, tuple)) else type(item) is int

def narrowing(function, position):
    @functools.wraps(function)
    def narrowed(*arguments, **keywords):
        made = function(*arguments, **keywords)
        is_ours = sys._getframe(1).f_globals["__name__"].startswith("ddms")
        has_type = "dtype" in keywords or len(arguments) > position
        if is_ours and not has_type and made.dtype == np.int64 and is_plain(arguments[0]):
            return made.astype(np.int32) if (made.astype(np.int32) == made).all() else made
        return made
    return narrowed

def refuse(name, _):
    raise SystemExit(f"a kernel got other types: {name}")

if __name__ == "__main__":
    for name, position in {"array": 1, "asarray": 1, "cumsum": 2}.items():
        setattr(np, name, narrowing(getattr(np, name), position))
    cache.write = lambda name, content: name.startswith("complete") or refuse(name, content)
    for group in GROUPS:
        run(group)
    values = oracle.noise((6, 7, 8))
    for construction in "freudenthal", "V", "T":
        found = ddms.persistence_diagram(values, construction=construction, cycles=2)
        assert oracle.rows(found) == oracle.expected(values, construction=construction)
"""


def test_every_array_of_integers_names_its_type():
    unnamed = []
    for path in (p for root in ("plugin", "kernels") for p in (launch.ROOT / root).rglob("*.py")):
        for call in (n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.Call)):
            name, keywords = ast.unparse(call.func), {k.arg: k.value for k in call.keywords}
            given = [*map(ast.unparse, [*call.args, *keywords.values()])]
            is_named = "dtype" in keywords or len(call.args) > (CONSTRUCTORS.get(name) or 9)
            takes_a_type = name.startswith("np.") or name.endswith(".astype")
            if (name in CONSTRUCTORS and not is_named) or (takes_a_type and "int" in given):
                unnamed.append(f"{path.name}:{call.lineno}")
    assert not unnamed


def test_the_kernels_get_the_same_types_where_python_s_integers_become_32_bits():
    launch.run([sys.executable, "-c", NARROWED], cwd=launch.ROOT / "tests" / "support")
