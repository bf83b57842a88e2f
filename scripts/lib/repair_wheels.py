"""Makes the ROS 2 wheels in the running virtual environment fit for building C and Rust against.

Every repair can be run again, so an interrupted set-up resumes.
"""

import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy

PREFIX = Path(sys.prefix)
PATCHELF = PREFIX / "bin" / "patchelf"


def repoint_includes() -> None:
    """The CMake exports name include folders of the machine that built the wheels."""
    for export in PREFIX.glob("share/*/cmake/*.cmake"):
        before = export.read_text()
        after = re.sub(r'/opt/python/cp[^";]*/numpy/_?core/include', numpy.get_include(), before)
        after = re.sub(r'/opt/python/cp[^";]*/include/python3[^";]*', sysconfig.get_path("include"), after)
        if after != before:
            draft = export.with_suffix(".draft")
            draft.write_text(after)
            draft.replace(export)


def link_middleware() -> None:
    """The wheels link Fast DDS directly, but r2r asks for rmw_implementation."""
    link = PREFIX / "lib" / "librmw_implementation.so"
    if not link.exists():
        link.symlink_to("librmw_fastrtps_cpp.so")


def drop_python_bindings() -> None:
    """C libraries list Python bindings as needed, which fail to load in a program without Python."""
    vendored = Path(sysconfig.get_path("platlib")).glob("ros_*.libs/*.so*")
    for library in [*PREFIX.glob("lib/*.so*"), *vendored]:
        if library.is_symlink() or "generator_py" in library.name:
            continue
        needed = subprocess.check_output([PATCHELF, "--print-needed", library], text=True).split()
        flags = [flag for name in needed if "generator_py" in name for flag in ("--remove-needed", name)]
        if flags:
            draft = library.with_name(".draft")
            subprocess.run([PATCHELF, *flags, "--output", draft, library], check=True)
            draft.replace(library)


if __name__ == "__main__":
    repoint_includes()
    link_middleware()
    drop_python_bindings()
