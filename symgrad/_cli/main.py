"""The commands and their options. Each imports its work when it runs, so --help is quick."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from .._errors import SymgradError, SymgradWarning
from .._version import __version__

F = TypeVar("F", bound=Callable[..., Any])

_PATH = click.Path(path_type=Path)


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", SymgradWarning)
            warnings.showwarning = lambda message, *_, **__: click.echo(
                f"Warning: {message}", err=True
            )
            try:
                return super().invoke(ctx)
            except SymgradError as error:
                raise click.ClickException(str(error)) from None


def _evaluation_options(command: F) -> F:
    for option in (
        click.option(
            "--threads",
            type=click.IntRange(1),
            help="Threads to use; by default one for each core.",
        ),
        click.option(
            "--set",
            "settings",
            multiple=True,
            metavar="NAME=VALUE",
            help="Set a parameter. May be repeated.",
        ),
        click.option(
            "--grid",
            type=click.IntRange(1),
            metavar="N",
            help="Take N points along each coordinate of the domain.",
        ),
        click.option("--points", type=_PATH, help="A .npy file or a table of points."),
        click.argument("file", type=_PATH),
    ):
        command = option(command)
    return command


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="symgrad")
def main() -> None:
    """Densities on manifolds and their gradients, from a TOML system file."""


@main.command()
@click.argument("file", type=_PATH)
@click.argument("names", nargs=-1)
@click.option("--latex", is_flag=True, help="Print LaTeX instead of text.")
def show(file: Path, names: tuple[str, ...], latex: bool) -> None:
    """Print closed forms: rho and g, or the NAMES given, such as metric or g_trace."""
    from . import commands

    click.echo(commands.show(file, names, latex))


@main.command("eval")
@_evaluation_options
@click.option(
    "-o", "--output", type=_PATH, help="A .csv or .npz file; by default CSV on standard output."
)
def evaluate(**options: Any) -> None:
    """Evaluate rho and g on a grid, or at given points."""
    from . import commands

    commands.evaluate(**options)


@main.command()
@_evaluation_options
@click.option(
    "-o",
    "--output",
    type=_PATH,
    help="A .png, .pdf or .svg file; by default FILE's name with .png, here.",
)
@click.option(
    "--value", type=click.Choice(["rho", "log_rho", "g"]), help="What to show; rho by default."
)
@click.option("--direction", default="0", metavar="COORD", help="The component of g.")
@click.option("--against", metavar="COORD", help="Graph the value against this coordinate.")
@click.option(
    "--components", metavar="A,B[,C]", help="The components of x to show, by name or index."
)
def plot(**options: Any) -> None:
    """Draw the manifold, coloured by rho or g."""
    from . import commands

    click.echo(f"Saved {commands.plot(**options)}")


@main.command()
@click.argument("file", type=_PATH)
@click.option("-o", "--output", type=_PATH, default=".", help="The folder; by default this one.")
@click.option("--name", help="The name of the files and prefix of the symbols; by default FILE's.")
@click.option("--module/--no-module", default=True, help="Whether to build a Python module too.")
def export(**options: Any) -> None:
    """Write the kernel as C, and as a Python module that needs no symgrad."""
    from . import commands

    click.echo(commands.export(**options))


@main.command()
@click.option("--clear", is_flag=True, help="Remove every cached kernel.")
def cache(clear: bool) -> None:
    """Show where compiled kernels are kept, or remove them."""
    from . import machine

    click.echo(machine.cache_report(clear))


@main.command()
def doctor() -> None:
    """Show the compiler, vector width and vector maths, and try a build."""
    from . import machine

    for line in machine.doctor():
        click.echo(line)
