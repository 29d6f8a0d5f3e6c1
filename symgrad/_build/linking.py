"""Hand a kernel the addresses of SciPy's compiled special functions."""

import ctypes
import re
from collections.abc import Sequence
from typing import Any

from .._declare.compiled import Source
from .._errors import BuildError


def link(ffi: Any, library: Any, sources: Sequence[Source]) -> None:
    """Fill the kernel's table, in which `sources` stand in order."""
    for k, source in enumerate(sources):
        library.sg_link(k, ffi.cast("void *", _address(source)))


def _address(source: Source) -> int:
    """Cython lists each variant of a function with its C signature, which must be what we call."""
    from scipy.special import cython_special

    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
        ("PyCapsule_GetName", ctypes.pythonapi)
    )
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    inputs = ["double"] * source.inputs
    if source.complex:
        wanted = "t_double_complex (t_double_complex, int skip_dispatch)"
    elif source.results > 1:
        wanted = f"void ({', '.join(inputs + ['double *'] * source.results)})"
    else:
        wanted = f"double ({', '.join(inputs)}, int skip_dispatch)"
    for key, capsule in cython_special.__pyx_capi__.items():
        if re.fullmatch(rf"(__pyx_fuse_[0-9_]+)?{source.name}", key):
            signature = name_of(capsule)
            if signature.decode().replace("__pyx_", "") == wanted:
                return int(pointer_of(capsule, signature))
    raise BuildError(
        f"This SciPy has no compiled {source.name} of the form {wanted}. Install another version."
    )
