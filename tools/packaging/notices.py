"""Prints the licences and notices of the crates that a package is linked with."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

MANIFEST = Path(__file__).resolve().parents[2] / "Cargo.toml"
NAMES = re.compile(r"(licen[cs]e|copying|copyright|notice|unlicense)[^/]*(?<!\.rs)", re.IGNORECASE)


def output(*command: str) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, encoding="utf-8").stdout


def cargo(*arguments: str) -> str:
    return output("cargo", *arguments, "--quiet", "--locked", f"--manifest-path={MANIFEST}")


def main(package: str) -> None:
    tree = cargo("tree", f"--package={package}", "--edges=normal,no-proc-macro", "--prefix=none")
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    host = output("rustc", "--print=host-tuple").strip()
    metadata = json.loads(cargo("metadata", "--format-version=1", f"--filter-platform={host}"))

    print("This program is linked with these crates, and with Rust's standard library.\n")
    users: dict[str, list[str]] = defaultdict(list)
    for crate in metadata["packages"]:
        name = f"{crate['name']} v{crate['version']}"
        if name not in linked or crate["source"] is None:
            continue
        print(f"{name}: {crate['license']}")
        # One folder down too, where a crate keeps a C library.
        folder = Path(crate["manifest_path"]).parent
        for file in sorted([*folder.glob("*"), *folder.glob("*/*")]):
            if NAMES.fullmatch(file.name) and file.is_file():
                text = file.read_text(encoding="utf-8", errors="replace").strip()
                users[text].append(f"{name}, {file.relative_to(folder)}")
    for text, names in users.items():
        print("", "=" * 80, *names, "=" * 80, text, sep="\n")


if __name__ == "__main__":
    main(sys.argv[1])
