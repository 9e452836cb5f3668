"""The shape of the source that docs/architecture.md promises."""

import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CRATES = ["src", "benches/src", "tools/cli/src"]


def modules(folder):
    """The code of each module, without comments and tests, by its path in the crate."""
    found = {}
    for file in folder.rglob("*.rs"):
        parts = file.relative_to(folder).with_suffix("").parts
        if parts[-1] != "tests" and not (parts == ("main",) and (folder / "lib.rs").exists()):
            code = re.sub(r"//.*", "", file.read_text("utf-8"))
            code = re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", code)[0]
            found[parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts] = code
    return found


def uses(code):
    """Each path that `code` imports, with whether it is exported again."""
    for public, tree in re.findall(r"(pub\S* )?\buse ([^;]+);", code):
        tree = re.sub(r" as \w+|\s", "", tree)
        stack = [()]
        for path, end in re.findall(r"([\w:*]*)([{},]|$)", tree):
            parts = stack[-1] + tuple(part for part in path.split("::") if part)
            if end == "{":
                stack.append(parts)
            elif path:
                yield (parts[:-1] if path == "self" else parts), bool(public)
            if end == "}":
                stack.pop()


def home(crate, module, path):
    """The module that defines what `path` names in `module`, or None if it is another crate's."""
    if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in crate:
        return None
    for part in path:
        if part in ("crate", "super", "self"):
            module = {"crate": (), "super": module[:-1], "self": module}[part]
        elif (*module, part) in crate:
            module = (*module, part)
        else:
            sources = [source for source, _ in uses(crate[module]) if source[-1] == part]
            return home(crate, module, sources[0]) if sources else module
    return module


def imports(folder):
    crate = modules(folder)
    return {
        module: {home(crate, module, path) for path, public in uses(code) if not public}
        - {None, module}
        for module, code in crate.items()
    }


@pytest.mark.parametrize("folder", CRATES)
def test_no_files_import_each_other_in_a_circle(folder):
    graph = imports(ROOT / folder)
    assert sum(map(len, graph.values())) > len(graph)
    graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(
    ("room", "strangers"),
    [
        ("read", {"write", "any", "dataset", "text"}),
        ("write", {"read", "any", "dataset", "text"}),
        ("text", {"read", "write", "any", "dataset"}),
        ("dataset", {"any"}),
        ("format", {"read", "write", "any", "dataset", "text"}),
    ],
)
def test_a_room_knows_only_those_below_it(room, strangers):
    graph = imports(ROOT / "src")
    known = {
        (module, other) for module in graph for other in graph[module] if module[:1] == (room,)
    }
    assert known
    assert not [pair for pair in known if set(pair[1][:1]) & strangers]


def test_only_sys_calls_the_system():
    for folder in ("src", "tools/cli/src"):
        for module, code in modules(ROOT / folder).items():
            assert "sys" in module or not re.search(r"libc::|std::os::|windows_sys", code), module
