import os
import subprocess
import sys
import textwrap
from pathlib import Path

import fsspec
import pytest

ROOT = Path(__file__).parents[3]
GPU = os.environ.get("LLP_TEST_BACKEND", "metal" if sys.platform == "darwin" else "vulkan")


@pytest.fixture(params=["sequential", "cpu", GPU])
def backend(request):
    return request.param


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class ShortFileSystem(fsspec.AbstractFileSystem):
    """Each of its files has these bytes, whatever size it is listed with."""

    protocol, cachable = "short", False

    def __init__(self, data, size):
        super().__init__()
        self.data, self.listed = data, size

    def info(self, path, **_):
        return {"name": path, "type": "file", "size": self.listed}

    def cat_file(self, path, start=None, end=None, **_):
        return self.data[start:end]

    def _open(self, path, **_):
        return fsspec.spec.AbstractBufferedFile(self, path, cache_type="none")


def sample(grammar):
    return ROOT / "bench-data" / f"sample.{grammar}"


def write(name, text):
    path = Path(name).absolute()
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def python(code, *arguments, **options):
    """A process of its own, with pipes."""
    return subprocess.Popen(
        [sys.executable, "-B", "-c", textwrap.dedent(code), *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        **options,
    )


def finished(process, given=b""):
    """Its status, output and errors."""
    try:
        out, errors = process.communicate(given, timeout=120)
    finally:
        process.kill()
    return process.returncode, out.decode(), errors.decode()


def command(name, *arguments):
    entry = name.removeprefix("llp-")
    return python(f"import sys, llp._commands as it; sys.exit(it.{entry}())", *arguments)
