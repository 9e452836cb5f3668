"""Lists the public surface, one promise a line: lists.py TARGET_DIR OUTPUT_DIR."""

import hashlib
import html
import inspect
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
#: The other automatic traits are unstable, and come and go with the compiler.
AUTOMATIC = r"Send|Sync|Unpin|UnwindSafe|RefUnwindSafe"


def text(markup: str) -> str:
    """A declaration from rustdoc, on one line."""
    markup = re.sub(r'<summary class="hideme">.*?</summary>|ⓘ', "", markup, flags=re.DOTALL)
    plain = html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"</?div", r" \g<0>", markup)))
    plain = " ".join(re.sub(r"/\*.*?\*/|//.*", "", plain).split())
    return re.sub(r"(?<=\() |,? (?=\))|,$", "", plain)


def headers(markup: str) -> list[str]:
    return [
        text(one) for one in re.findall(r'class="code-header">(.*?)</h[34]>', markup, re.DOTALL)
    ]


def rust_item(page: str) -> Iterator[str]:
    # These would list what dependencies and the standard library add to every type.
    page = re.split(r'<h2 id="blanket-implementations"', page)[0]
    declaration = text(re.findall(r'class="rust item-decl">(.*?)</pre>', page, re.DOTALL)[0])
    yield declaration.split(" {")[0]
    for name, section in re.findall(
        r'<h2 id="([\w-]+)"(.*?)(?=<h2 id="[^>]*section-h|$)', page, re.DOTALL
    ):
        if name == "synthetic-implementations":
            yield from (one for one in headers(section) if re.search(rf" ({AUTOMATIC}) for", one))
        elif name in ("trait-implementations", "implementors", "foreign-impls"):
            kept = (one for one in headers(section) if one.startswith(("impl", "type")))
            yield from (one for one in kept if "StructuralPartialEq" not in one)
        elif not name.startswith("deref-methods"):
            yield from headers(section)
        yield from map(
            text, re.findall(r'id="structfield\..*?<code>(.*?)</code>', section, re.DOTALL)
        )
        for variant, field in re.findall(
            r'id="variant\.(\w+)\.field.*?<code>(.*?)</code>', section
        ):
            yield f"{variant} {{ {text(field)} }}"


def rust(target: Path) -> Iterator[str]:
    """From rustdoc's pages, since its JSON takes a nightly compiler."""
    for crate in ("fks_index", "fks_cli"):
        folder = target / "doc" / crate
        index = (folder / "all.html").read_text("utf-8")
        for page, name in re.findall(r'<li><a href="([^"#]+\.html)">(.*?)</a>', index):
            for line in rust_item((folder / page).read_text("utf-8")):
                yield f"{crate}::{text(name)}: {line}"


def parameters(name: str, function: Callable[..., Any]) -> Iterator[str]:
    yield f"{name}()"
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        passed = "keyword" if one.kind == one.KEYWORD_ONLY else f"{one.kind.description} {place}"
        default = "" if one.default is one.empty else f"={one.default!r}"
        if one.name == "self":
            continue
        if one.kind != one.VAR_KEYWORD:
            yield f"{name}({one.name}{default}): {passed}"
        elif options := re.fullmatch(r"Unpack\[(\w+)\]", str(one.annotation)):
            keywords = inspect.unwrap(function).__globals__[options[1]].__annotations__
            yield from (f"{name}({keyword}): option" for keyword in keywords)


def python(_: Path) -> Iterator[str]:
    import fks_index
    import fks_index.spark

    public = {name: getattr(fks_index, name) for name in [*fks_index.__all__, "open"]}
    public |= {f"spark.{name}": getattr(fks_index.spark, name) for name in fks_index.spark.__all__}
    for name, item in public.items():
        if not inspect.isclass(item):
            yield from parameters(name, item)
            continue
        for base in item.__mro__[:-1]:
            yield f"{name}: is {base.__name__}"
            for member, value in vars(base).items() if "fks_index" in base.__module__ else ():
                if not member.startswith("_") or (member == "__init__" and name != "Index"):
                    path = f"{name}.{member}"
                    yield from parameters(path, value) if callable(value) else [path]
                elif member.startswith("__") and callable(value):
                    yield f"{name}.{member}"


def command(target: Path) -> Iterator[str]:
    def help_of(*words: str) -> str:
        arguments = [str(target / "debug/fks"), *words, "--help"]
        return subprocess.run(arguments, capture_output=True, check=True, text=True).stdout

    commands = help_of().split("Commands:")[1].split("\n\n")[0]
    for name in set(re.findall(r"\n  (\w+)  ", commands)) - {"help"}:
        for entry in re.split(r"\n(?= {2,6}-(?:\w,|-\w))", help_of(name))[1:]:
            short, long, value = re.findall(r"^\s*(?:(-\w), )?(--[\w-]+)( ?\[?=?<)?", entry)[0]
            yield f"{name} {long}{' VALUE' if value else ''}"
            if short:
                yield f"{name} {long}: also {short}"
            words = " ".join(entry.split())
            for default in re.findall(r"\[default: (\S+)\]", words):
                yield f"{name} {long}: by default {default}"
            inline = re.findall(r"\[possible values: (.*?)\]", words)
            listed = re.findall(
                r"^ +- ([\w-]+)", entry.partition("Possible values:")[2], re.MULTILINE
            )
            for choice in inline[0].split(", ") if inline else listed:
                yield f"{name} {long}: takes {choice}"


def c(_: Path) -> Iterator[str]:
    header = re.sub(r"/\*.*?\*/", "", (ROOT / "tools/c/fks.h").read_text("utf-8"), flags=re.DOTALL)
    yield from re.findall(r"FKS_\w+ = -?\d+|#define fks_\w+", header)
    declarations = r"^typedef struct \w+ \{.*?\} \w+;|^(?:typedef|int|void|const) [^;{]*;"
    for declaration in re.findall(declarations, header, re.MULTILINE | re.DOTALL):
        yield " ".join(declaration.split())
    source = (ROOT / "tools/c/src/options.rs").read_text("utf-8")
    for use, body in re.findall(r"^pub fn for_(\w+)(.*?)^\}", source, re.MULTILINE | re.DOTALL):
        for name in re.findall(r'"([\w-]+)"(?: =>|, name\))', body):
            yield f"an option for {use}: {name}"


def golden(_: Path) -> Iterator[str]:
    for file in ROOT.glob("tests/golden/v1.*/**/*"):
        if file.is_file():
            digest = hashlib.sha256(file.read_bytes()).hexdigest()[:16]
            yield f"{file.relative_to(ROOT).as_posix()} {digest}"


if __name__ == "__main__":
    target, output = map(Path, sys.argv[1:])
    output.mkdir()
    for lister in (rust, python, command, c, golden):
        lines = sorted(set(lister(target)))
        assert lines, lister.__name__
        (output / f"{lister.__name__}.txt").write_text("\n".join([*lines, ""]), "utf-8")
