"""The package keeps its shape, and the studies use the public API alone."""

import ast
import functools
import graphlib
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import ceakit as ck

ROOT = Path(__file__).parents[1]
#: From the bottom up. A module belongs to the longest of these that its name starts with.
LAYERS = """errors wording arguments atomic declare.frozen declare.garbage declare.expressions
    declare.parameters declare.nodes declare.tables plots.colours plots.style
    plots.survival.curves declare.survival declare.tables.life_tables declare.tables.utility_norms
    declare plots files sampling structure engine.memory engine.interface engine.cohort.kernel
    engine.cohort engine.running engine analysis report model studies cli __main__""".split()  # noqa: SIM905
#: Names that the standard library or Numba marks as private, and offers nothing else for.
LIBRARIES = {"_getframe", "_actions", "_ActionsContainer", "_getvalue"}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "ceakit").rglob("*.py"))
}


def nodes(path):
    return ast.walk(ast.parse(path.read_text("utf-8")))


@functools.cache
def imports(path):
    """All that a file imports, within functions and for annotations too."""
    return list(_imports(path))


def _imports(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def own_imports(path):
    found = {name if name in MODULES else name.rpartition(".")[0] for name in imports(path)}
    return found & MODULES.keys() - {"ceakit"}


def layer(module):
    own = [name for name in LAYERS if f"{module}.".startswith(f"ceakit.{name}.")]
    return LAYERS.index(max(own, key=len))


def test_no_layer_imports_one_above_it():
    upward = [
        (module, other)
        for module, path in MODULES.items()
        for other in own_imports(path)
        if layer(other) > layer(module)
    ]
    assert upward == []


def test_imports_go_round_in_no_circle():
    graph = {module: own_imports(path) for module, path in MODULES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_kernel_is_reached_through_its_interface():
    kernel = "ceakit.engine.cohort.kernel."
    for module, path in MODULES.items():
        if not f"{module}.".startswith(kernel):
            assert not [name for name in own_imports(path) if name.startswith(kernel)], module


def test_no_folder_is_a_heap():
    sizes = Counter(path.parent for path in MODULES.values() if path.stem != "__init__")
    assert [folder for folder, size in sizes.items() if size > 15] == []


def is_private(name):
    return name[0] == "_" != name[1] and name not in ("_asdict", "_replace", "_fields")


def test_no_module_reaches_into_the_private_attributes_of_another():
    reaching = []
    for module, path in MODULES.items():
        own, used = set(), set()
        for node in nodes(path):
            if isinstance(node, ast.FunctionDef | ast.AnnAssign):
                own.add(getattr(node, "name", None) or ast.unparse(node.target))
            elif isinstance(node, ast.Attribute) and is_private(node.attr):
                inside = ast.unparse(node.value) in ("self", "cls", "super()")
                (own if inside else used).add(node.attr)
        reaching += [(module, name) for name in sorted(used - own - LIBRARIES)]
        reaching += [(module, n) for n in imports(path) if is_private(n.rpartition(".")[2] + " ")]
    assert reaching == []


def test_the_studies_use_only_public_names():
    for path in (ROOT / "models").rglob("*.py"):
        assert [module for module in imports(path) if module.startswith("ceakit.")] == [], path
        for node in nodes(path):
            if isinstance(node, ast.Attribute):
                owner = ast.unparse(node.value)
                assert owner == "self" or not is_private(node.attr), (path, node.attr)
                assert owner != "ck" or node.attr in ck.__all__, (path, node.attr)
