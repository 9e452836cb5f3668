import io
import re
import tarfile
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs/python.md"


def test_the_examples_run(run, tmp_path):
    with tarfile.open(tmp_path / "images.tar", "w") as archive:
        for size in range(100):
            member = tarfile.TarInfo(f"{size}.jpg")
            member.size = size
            archive.addfile(member, io.BytesIO(bytes(size)))
    examples = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    assert [run(example) for example in examples] == ["", "4950 bytes\n"]


def test_the_examples_of_values_run(run):
    page = PAGE.with_name("values.md").read_text("utf-8")
    assert [run(one) for one in re.findall(r"```python\n(.*?)```", page, re.DOTALL)] == ["", ""]
