"""Builds the optional C kernels. Everything else is in pyproject.toml."""

from glob import glob

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext


class BuildKernels(build_ext):
    def build_extension(self, ext: Extension) -> None:
        if self.compiler.compiler_type != "msvc":
            # A fused multiply-add rounds differently from numpy, and the twins must give the same bytes.
            ext.extra_compile_args = ["-O3", "-ffp-contract=off", "-fvisibility=hidden"]
            # Loops with square roots and comparisons are vectorised only if they need not report errors.
            ext.extra_compile_args += ["-fno-math-errno", "-fno-trapping-math"]
            ext.libraries = ["m"]
        super().build_extension(ext)


setup(
    ext_modules=[
        Extension(
            "photocd.kernels._speedups",
            sources=sorted(glob("photocd/kernels/c/*.c")),
            depends=["photocd/kernels/c/kernels.h"],
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
            optional=True,
        )
    ],
    cmdclass={"build_ext": BuildKernels},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
