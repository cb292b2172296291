"""The examples run, and the stubs and docstrings are there."""

import doctest
import inspect
import re
import sys

import pytest
from conftest import ROOT, finished, python, write

import llp
import llp.dask

FILES = {
    "posts.jsonl": '{"id": 1, "user": {"name": "Zoë"}, "tags": ["gpu", "rust"]}\n',
    "dump.json": '{"items": [{"price": 3}, {"price": 4.5}]}',
}


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/dask.md"])
def test_pages(page):
    for name, text in FILES.items():
        write(name, text)
    text = (ROOT / page).read_text()
    scripts = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    assert scripts or sessions
    for script in scripts:
        write("example.py", script)
        run = (
            f"import subprocess, sys; sys.exit(subprocess.call([{sys.executable!r}, 'example.py']))"
        )
        status, _, errors = finished(python(run))
        assert status == 0, errors
    session = doctest.DocTestParser().get_doctest(sessions, {}, page, page, 0)
    assert doctest.DocTestRunner().run(session).failed == 0


def test_docstrings():
    assert doctest.testmod(llp) == (0, 2)
    public = [getattr(llp, name) for name in llp.__all__ if name != "__version__"]
    members = [
        member
        for owner in filter(inspect.isclass, public)
        for name, member in vars(owner).items()
        if not name.startswith("_")
    ]
    assert [it for it in [*public, *members, llp.dask.read_table] if not it.__doc__] == []


def test_the_stub_matches_the_native_module():
    write(
        "aliases",
        "llp._native.Entry\nllp._native.Distance\nllp._native.OnSkip\nllp._native.__all__\n",
    )
    arguments = "llp._native", "--allowlist=aliases", f"--mypy-config-file={ROOT}/pyproject.toml"
    status, out, _ = finished(
        python("import sys, mypy.stubtest as it; sys.exit(it.main())", *arguments)
    )
    assert status == 0, out
