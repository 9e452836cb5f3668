import ast
import importlib.resources
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fks_index

FKS = Path(sys.executable).with_name("fks")


@pytest.mark.parametrize("command", [[FKS], [sys.executable, "-m", "fks_index"]])
def test_the_command_has_its_output_and_statuses(command, path):
    def fks(*arguments, **options):
        done = subprocess.run([*command, *arguments], capture_output=True, check=False, **options)
        return done.returncode, done.stdout

    assert fks("build", "-", "--format=cdb", "-o", path, input=b"+2,3:a\xff->one\n\n") == (0, b"")
    assert fks_index.open(path)[b"a\xff"] == "one"
    assert fks("get", path, b"a\xff", "--no-newline") == (0, b"one")
    assert fks("get", path, "b") == (1, b"")
    assert fks("get") == (2, b"")
    assert fks("verify", __file__) == (3, b"")
    assert fks("--version") == (0, f"fks {fks_index.__version__}\n".encode())


def test_ctrl_c_ends_a_command_that_waits_for_input(path):
    fks_index.build(path, {"ada": 1815})
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # In a shell's background job the signal is ignored, and the child would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([FKS, "get", path, "-"], **pipes) as child:
        signal.signal(signal.SIGINT, before)
        child.stdin.write(b"ada\n")
        child.stdin.flush()
        assert child.stdout.readline() == b"1815\n"
        child.send_signal(signal.SIGINT)
        assert child.wait(timeout=60) == -signal.SIGINT
        assert child.stderr.read() == b""


def test_all_that_the_stub_declares_exists():
    def missing(node, parent):
        for child in node.body:
            if isinstance(child, ast.FunctionDef | ast.ClassDef):
                if hasattr(parent, child.name):
                    yield from missing(child, getattr(parent, child.name))
                else:
                    yield child.name

    stub = (importlib.resources.files(fks_index) / "_native.pyi").read_text()
    assert list(missing(ast.parse(stub), fks_index._native)) == []
