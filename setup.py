"""Builds the CFFI binding and the server module from the same kernel objects.

A wheel holds the binding and the sources of the server module, which `graphite-pg install`
compiles against the server that it is given. So one wheel serves every PostgreSQL major.
"""

import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

sys.path.insert(0, str(Path(__file__).resolve().parent / "plpython"))

from graphite_pg.deploy import build, files, postgres, requirements, sources
from graphite_pg.errors import GraphiteError


class BuildC(build_ext):
    def run(self) -> None:
        try:
            if self.inplace:
                build.binding_in_place()
                if not self.editable_mode:
                    installation = postgres.find()
                    if not installation.has_headers:
                        # Names PL/Python too, if that is what `make install` would miss next.
                        requirements.require(installation)
                    build.module(installation)
            else:
                files.copy(build.binding(), Path(self.build_lib, "graphite_pg", build.BINDING))
        except GraphiteError as error:
            sys.exit(error.report())


class BundleSources(build_py):
    def run(self) -> None:
        super().run()
        bundle = Path(self.build_lib, "graphite_pg", sources.BUNDLE_NAME)
        files.copy(sources.CONTROL, bundle / sources.CONTROL.name)
        for directory in (sources.EXTENSION, sources.SQL):
            files.mirror(directory, bundle / directory.name)


setup(
    ext_modules=[Extension("graphite_pg._kernel", sources=[], py_limited_api=True)],
    cmdclass={"build_ext": BuildC, "build_py": BundleSources},
    options={"bdist_wheel": {"py_limited_api": "cp310"}},
)
