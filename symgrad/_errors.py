"""Our exceptions and warnings."""

import importlib
import os
import sys
import warnings
from types import ModuleType

_PACKAGE = os.path.dirname(__file__) + os.sep


class SymgradError(Exception):
    """The base of every exception that symgrad raises."""


class SymgradWarning(UserWarning):
    """Some points failed, or a result needs care."""


class InputError(SymgradError, ValueError):
    """An argument or a file holds a value that cannot be used."""


class InputTypeError(InputError, TypeError):
    """An argument is of the wrong kind."""


class MissingOutputError(SymgradError, AttributeError):
    """A result was asked for a field that its kernel does not compute."""


class FrozenError(SymgradError, AttributeError):
    """A declaration was assigned to."""


class MissingPackageError(SymgradError, ImportError):
    """An optional dependency is needed and not installed."""


class TooLargeError(InputError, MemoryError):
    """A request would not fit in memory."""


class BuildError(SymgradError, RuntimeError):
    """The C could not be compiled or loaded."""


class EvaluationError(SymgradError, ArithmeticError):
    """Points failed where the caller asked for none to."""


def warn(message: str) -> None:
    """Issue a SymgradWarning that points at the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SymgradWarning, stacklevel=level)


def optional(module: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingPackageError(
            f"{purpose} needs {package}, which cannot be imported. Run: pip install {package}"
        ) from error
