"""Today's command, $FKS, beside release 1's, $FKS1."""

import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NEW, OLD = os.environ["FKS"], os.environ["FKS1"]
GOLDEN = ROOT / "tests/golden"
COMMANDS = ["build", "index", "get", "dump", "merge", "verify", "info", "explain", "completions"]


def run(program, *arguments):
    command = [program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=False, stdin=subprocess.DEVNULL)


def flags(program, command):
    """Each flag, with whether it takes a value, and each of its named values and defaults."""
    found = set()
    text = run(program, command, "--help").stdout.decode()
    for entry in re.split(r"\n(?= {2,6}-)", text)[1:]:
        entry = " ".join(entry.split("\n\n\n")[0].split())
        short, long, value = re.match(r"(?:(-\w), )?(--[\w-]+)( <)?", entry).groups()
        found |= {(name, bool(value)) for name in (short, long) if name}
        if values := re.search(r"\[possible values: (.*?)\]", entry):
            found |= {(long, name) for name in values[1].split(", ")}
    return found


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_still_there(command):
    old = flags(OLD, command)
    assert ("--help", False) in old
    assert old <= flags(NEW, command)


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("v1/*.fks")), ids=lambda path: path.stem)
def test_released_files_give_the_same_output(path):
    keys = run(OLD, "dump", path, "--format", "lines").stdout.split(b"\n")[:3]
    keys = [key.decode() for key in keys if key.isalnum()] + ["12345"]
    for arguments in (
        ["dump", path],
        ["dump", path, "--format", "jsonl"],
        ["dump", path, "--format", "cdb"],
        ["get", path, *keys],
        ["get", path, *keys, "--json"],
        ["explain", path, keys[0], "--json"],
        ["info", path, "--json"],
        ["info", path],
        ["verify", path],
    ):
        old, new = run(OLD, *arguments), run(NEW, *arguments)
        assert (new.returncode, new.stdout) == (old.returncode, old.stdout), arguments


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("v1.1/*.fks")), ids=lambda path: path.stem)
def test_release_1_reads_a_new_file_rightly_or_calls_it_too_new(path):
    old, new = run(OLD, "dump", path), run(NEW, "dump", path)
    assert new.returncode == 0
    if old.returncode == 0:
        assert old.stdout == new.stdout
    else:
        assert (old.returncode, old.stdout) == (3, b"")
        assert b"written in a newer format" in old.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "build --key symbol",
        "build --key symbol --value name --duplicates all",
        "build --key number --key-type u32 --value-type none --scheme square",
        "index --key symbol",
    ],
)
def test_the_same_flags_write_the_same_bytes(tmp_path, arguments):
    table = tmp_path / "elements.csv"
    table.write_bytes((ROOT / "examples/elements.csv").read_bytes())
    for name, program in (("old", OLD), ("new", NEW)):
        assert run(program, *arguments.split(), table, "-o", tmp_path / name).returncode == 0
    assert (tmp_path / "old").read_bytes() == (tmp_path / "new").read_bytes()
