"""Lets the tests run on a server that has no PL/Python, and skips those that reach for it."""

from pathlib import Path

import pytest

from graphite_pg.deploy import build, compiler, files

REFUSAL = "this server has no PL/Python"

_SCRIPT = """
CREATE FUNCTION refuse_python() RETURNS language_handler AS 'MODULE_PATHNAME' LANGUAGE c;
CREATE FUNCTION refuse_block(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'refuse_python' LANGUAGE c;
CREATE LANGUAGE plpython3u HANDLER refuse_python INLINE refuse_block;
"""
_CONTROL = """
default_version = '1.0'
module_pathname = '$libdir/without_python'
schema = pg_catalog
"""


def install_stand_in(staged):
    """A language called plpython3u, whose functions can be created but only raise REFUSAL."""
    flags = ["-D_GNU_SOURCE", "-isystem", str(staged.includedir)]
    with files.locked(build.directory()):
        objects = compiler.compile_all([Path(__file__).with_suffix(".c")], flags, build.directory())
        library = compiler.link(objects, "without_python", build.directory())
    files.copy(library, staged.pkglibdir / "without_python.so")
    files.write(staged.extension_dir / "plpython3u--1.0.sql", _SCRIPT)
    files.write(staged.extension_dir / "plpython3u.control", _CONTROL)


@pytest.fixture(autouse=True)
def _skip_marked(request):
    marked = request.node.get_closest_marker("plpython")
    if marked and not request.getfixturevalue("installation").has_plpython:
        pytest.skip(REFUSAL)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.failed and call.excinfo and REFUSAL in str(call.excinfo.value):
        report.outcome = "skipped"
        report.longrepr = (str(item.path), 0, REFUSAL)
    return report
