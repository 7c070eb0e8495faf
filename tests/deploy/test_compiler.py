"""The incremental build."""

import ctypes
import os
import subprocess

import pytest

from graphite_pg.deploy import build, compiler
from graphite_pg.errors import GraphiteError


def test_only_what_a_header_or_flag_touches_is_rebuilt(tmp_path):
    tree = tmp_path / "a directory"
    tree.mkdir()
    header, user, other = tree / "n.h", tree / "user.c", tree / "other.c"
    header.write_text("#define N 1\n")
    user.write_text('#include "n.h"\nint n(void) { return N * SCALE; }\n')
    other.write_text("int other(void) { return 0; }\n")

    def make(scale=1):
        objects = compiler.compile_all([user, other], [f"-DSCALE={scale}"], tree)
        return objects, [path.stat().st_mtime_ns for path in objects]

    _, first = make()
    assert make()[1] == first

    header.write_text("#define N 2\n")
    os.utime(header, ns=(first[0] + 1, first[0] + 1))
    objects, second = make()
    assert (second[0] != first[0], second[1] == first[1]) == (True, True)
    assert ctypes.CDLL(str(compiler.link(objects, "n", tree))).n() == 2
    assert ctypes.CDLL(str(compiler.link(make(scale=10)[0], "n", tree))).n() == 20


def test_errors_and_warnings_come_back_on_every_build(tmp_path):
    broken, sloppy = tmp_path / "broken.c", tmp_path / "sloppy.c"
    broken.write_text("int f(void) { return undeclared_name; }\n")
    sloppy.write_text("void f(void) { int idle_name; }\n")
    for _ in range(2):
        with pytest.raises(GraphiteError, match="undeclared_name"):
            compiler.compile_all([broken], [], tmp_path)
        assert "idle_name" in compiler.warnings(compiler.compile_all([sloppy], ["-Wall"], tmp_path))


def test_the_two_libraries_cannot_take_each_others_kernels(installation):
    for library in (build.binding(), installation.pkglibdir / "graphite_pg.so"):
        symbols = subprocess.check_output(["nm", library], text=True)
        exported = subprocess.check_output(["nm", "--dynamic", library], text=True)
        assert "gp_parallel_for" in symbols
        assert "gp_parallel_for" not in exported
