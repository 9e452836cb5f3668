import os
import signal
import subprocess
import sys
import textwrap

import pytest
import servers

import fks_index


@pytest.fixture
def path(tmp_path):
    return tmp_path / "index.fks"


@pytest.fixture
def built(path):
    """Builds an index at `path`, and opens it."""

    def built(*arguments, **options):
        fks_index.build(path, *arguments, **options)
        return fks_index.open(path)

    return built


@pytest.fixture
def start(tmp_path):
    """Starts a script in another interpreter, in the test's folder."""
    children = []

    def start(code):
        script = tmp_path / "script.py"
        script.write_text(textwrap.dedent(code))
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        children.append(
            subprocess.Popen([sys.executable, script], cwd=tmp_path, text=True, **pipes)
        )
        return children[-1]

    yield start
    for child in children:
        child.kill()
        child.communicate()


@pytest.fixture
def run(start):
    """Runs a script to its end, and gives its output."""

    def run(code):
        child = start(code)
        output, errors = child.communicate(timeout=300)
        assert child.returncode == 0, errors
        return output

    return run


@pytest.fixture
def damage():
    """Flips a bit of the first `marker` in a file, in place."""

    def damage(file, marker):
        with open(file, "r+b") as stream:
            stream.seek(stream.read().index(marker))
            stream.write(bytes([marker[0] ^ 1]))

    return damage


@pytest.fixture
def no_cloud(monkeypatch):
    """Hides the developer's own credentials and endpoints."""
    for name in list(os.environ):
        if name.upper().startswith(("AWS_", "AZURE_", "GOOGLE_", "GCE_", "STORAGE_EMULATOR")):
            monkeypatch.delenv(name)
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
        monkeypatch.setenv(name, os.devnull)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")


@pytest.fixture
def s3(no_cloud):
    with servers.s3() as server:
        yield server


@pytest.fixture
def nginx(tmp_path_factory):
    with servers.nginx(tmp_path_factory.mktemp("nginx")) as server:
        yield server


@pytest.fixture(autouse=True, scope="session")
def _children_heed_ctrl_c():
    """A shell's background job ignores SIGINT, and would hand that on to every child."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
