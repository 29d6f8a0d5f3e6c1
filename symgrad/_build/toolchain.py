"""Find a C compiler, and the flags that suit this machine."""

import ctypes
import functools
import importlib.util
import itertools
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from .._errors import BuildError

SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")

# These come after whatever CC holds, so they undo any -ffast-math there. CFLAGS is not read.
_FLAGS = (
    *("-std=gnu11", "-O2", "-fno-fast-math", "-fno-unsafe-math-optimizations"),
    # The last makes clang 14 keep every operation that could trap, and warn when that is undone.
    *("-fno-trapping-math", "-Wno-unknown-warning-option", "-Wno-overriding-t-option"),
    *("-fno-math-errno", "-g0", "-shared"),
)
_X86 = ("x86_64", "amd64", "i386", "i686")
_CPU_FIELDS = ("vendor_id", "cpu family", "model", "flags", "Features", "CPU part", "cpu", "isa")


@dataclass(frozen=True)
class Toolchain:
    """A compiler and how it is called. `identity` changes when the compiler or the CPU does."""

    command: tuple[str, ...]
    flags: tuple[str, ...]
    native: tuple[str, ...]  # The flags that tune for this CPU.
    libmvec: tuple[str, ...]  # Those that link glibc's vector maths.
    identity: str

    def choices(self) -> list[tuple[str, ...]]:
        """Flags to try in turn, as a compiler may not know this CPU or get on with libmvec."""
        pairs = itertools.product((self.native, ()), (self.libmvec, ()))
        return list(dict.fromkeys((*native, *libmvec) for native, libmvec in pairs))

    def for_one_vector(self, lanes: int) -> "Toolchain":
        """The same for a kernel that takes one vector of so many `lanes` at a time."""
        own = "-USG_LANES", f"-DSG_LANES={lanes}", "-DSG_ONE_GROUP"
        return replace(self, flags=(*self.flags, *own))

    def compile(self, source: Path, library: Path, extra: tuple[str, ...]) -> None:
        """Build `library`, with one of the `choices`."""
        command = [*self.command, *self.flags, source.name, "-o", library.name, *extra, "-lm"]
        try:
            done = subprocess.run(
                command,
                cwd=source.parent,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                check=False,
            )
        except OSError as error:
            if error.errno is None:  # Not the system's, but such as a timer's TimeoutError.
                raise
            raise BuildError(f"Cannot run {self.command[0]}: {error}. Check CC.") from None
        if done.returncode or not library.exists():
            raise BuildError(
                f"The C compiler failed. The source is kept at {source}\n"
                f"Command: {shlex.join(command)}\n{(done.stderr + done.stdout)[:4000].strip()}\n"
                "symgrad needs gcc, clang or zig cc; `symgrad doctor` tries the one that it finds."
            )


def contraction(wide: bool) -> str:
    """The flag that says whether the compiler may fuse products with sums.

    It may not where a kernel can have a second build: see FMA in layout/narrow.c.j2.
    """
    fixed = not wide and platform.machine().lower() in _X86
    return f"-ffp-contract={'off' if fixed else 'fast'}"


def find_toolchain() -> Toolchain:
    """CC if it is set, else the system's compiler, else zig cc."""
    command = _command()
    flags = [*_FLAGS, *([] if sys.platform == "win32" else ["-fPIC"])]
    native = []
    if not any(word.startswith(("-march=", "-mcpu=")) for word in command):
        x86 = platform.machine().lower() in _X86
        native.append("-march=native" if x86 else "-mcpu=native")
        if x86 and sys.platform == "win32":  # See SG_LANES in vector.h.
            native.append("-mprefer-vector-width=128")
    if lanes := os.environ.get("SYMGRAD_LANES"):
        if lanes not in ("1", "2", "4", "8"):
            raise BuildError(f"SYMGRAD_LANES must be 1, 2, 4 or 8; got {lanes!r}.")
        flags.append(f"-DSG_LANES={lanes}")
    libmvec = () if os.environ.get("SYMGRAD_LIBMVEC") == "0" else _libmvec()
    # Behind a launcher such as ccache, the compiler is a later word of the command.
    programs = [os.path.realpath(path) for word in command if (path := shutil.which(word))]
    stamps = [(path, os.stat(path).st_size, os.stat(path).st_mtime_ns) for path in programs]
    return Toolchain(command, tuple(flags), tuple(native), libmvec, repr((stamps, cpu_identity())))


def _command() -> tuple[str, ...]:
    if given := os.environ.get("CC", "").strip():
        try:
            words = [given] if shutil.which(given) else shlex.split(given, posix=os.name != "nt")
        except ValueError:
            words = [given]
        if found := shutil.which(words[0].strip('"')):
            return (os.path.abspath(found), *words[1:])
        raise BuildError(
            f"CC is set to {given!r}, which is not a program. Point it at gcc or clang, or unset "
            "it; `pip install ziglang` provides a compiler."
        )
    for name in ("cc", "gcc", "clang"):
        if (found := shutil.which(name)) and not _is_apple_stub(found):
            return (os.path.abspath(found),)
    spec = importlib.util.find_spec("ziglang")
    if spec and spec.origin and (found := shutil.which("zig", path=Path(spec.origin).parent)):
        return (found, "cc")
    raise BuildError(
        "No C compiler was found. Run `pip install ziglang` (symgrad's extra [cc]), or install "
        "gcc or clang, or set CC to one."
    )


def _is_apple_stub(path: str) -> bool:
    """macOS has a /usr/bin/cc even when the developer tools behind it are missing."""
    if platform.system() != "Darwin" or not path.startswith("/usr/bin/"):
        return False
    return subprocess.run(["/usr/bin/xcode-select", "-p"], capture_output=True).returncode != 0


@functools.cache
def cpu_identity() -> str:
    """Text that differs between CPUs for which -march=native could differ."""
    try:
        with open("/proc/cpuinfo", encoding="ascii", errors="replace") as info:
            lines = list(iter(lambda: info.readline().strip(), ""))  # The first processor.
    except OSError:
        lines = []
    fields = [line for line in lines if line.partition(":")[0].strip() in _CPU_FIELDS]
    # With no list of features, a kernel is trusted only on the host that built it.
    return repr((sys.platform, platform.machine(), fields or platform.node(), _glibc()))


def _glibc() -> str | None:
    try:
        return os.confstr("CS_GNU_LIBC_VERSION")
    except (AttributeError, ValueError, OSError):
        return None


@functools.cache
def _libmvec() -> tuple[str, ...]:
    """The flags for the libmvec beside this process's libc: wheels bring older copies along.

    SG_MVEC is 1 for the functions of glibc 2.22, and 2 for those of 2.35. The path is given in
    full because zig cc does not search the system's folders for -lmvec.
    """
    if platform.machine() != "x86_64" or not _glibc():
        return ()
    try:
        with open("/proc/self/maps", encoding="utf-8", errors="replace") as maps:
            files = [Path(line[line.find("/") :].strip()) for line in maps]
        libc = next(f for f in files if re.match(r"libc(\.so\.6|-2\.\d+\.so)", f.name))
        library = ctypes.CDLL(str(path := libc.with_name("libmvec.so.1")))
        # A kernel asks for it by name, and would get any copy that has taken the name.
        if ctypes.CDLL(path.name)._handle != library._handle:
            return ()
    except (OSError, StopIteration):
        return ()
    return f"-DSG_MVEC={2 if hasattr(library, '_ZGVbN2v_erfc') else 1}", str(path)
