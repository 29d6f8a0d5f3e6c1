"""The commands and their options. Each imports its work when it runs, so --help is quick."""

import warnings
from pathlib import Path
from typing import Any

import click

from .._errors import SymgradError, SymgradWarning
from .._version import __version__
from .command import Command
from .options import PATH, saved, with_file, with_points, with_settings


class _Group(click.Group):
    command_class = Command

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


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="symgrad")
def main() -> None:
    """Densities on manifolds and their gradients, from a TOML system file."""


@main.command()
@click.argument("file", type=PATH)
@click.argument("names", nargs=-1)
@click.option("--latex", is_flag=True, help="Print LaTeX instead of text.")
def show(file: Path, names: tuple[str, ...], latex: bool) -> None:
    """Print closed forms: rho and g, or the NAMES given, such as metric or g_trace."""
    from . import commands

    click.echo(commands.show(file, names, latex))


@main.command("eval")
@with_points
@click.option(
    "-o", "--output", type=PATH, help="A .csv or .npz file; by default CSV on standard output."
)
@click.option("--errors", is_flag=True, help="For a field, also estimate the error of each output.")
def evaluate(**options: Any) -> None:
    """Evaluate rho and g on a grid, or at given points."""
    from . import commands

    commands.evaluate(**options)


@main.command()
@with_points
@click.option(
    "-o",
    "--output",
    type=PATH,
    help="A .png, .pdf or .svg file; by default FILE's name with .png, here.",
)
@click.option(
    "--value", type=click.Choice(["rho", "log_rho", "g"]), help="What to show; rho by default."
)
@click.option("--direction", default="0", metavar="COORD", help="The component of g.")
@click.option(
    "--against", metavar="COORD", help="Graph the value against this coordinate or component."
)
@click.option(
    "--components", metavar="A,B[,C]", help="The components of x to show, by name or index."
)
@click.option("--cmap", metavar="NAME", help="One of Matplotlib's colour maps.")
@click.option(
    "--style",
    "styles",
    multiple=True,
    metavar="KEY=VALUE",
    help="Anything else for Matplotlib, such as linewidth=1.",
)
def plot(**options: Any) -> None:
    """Draw the manifold, coloured by rho or g."""
    from . import commands

    click.echo(f"Saved {commands.plot(**options)}")


@main.command()
@with_points
@click.option("--tolerance", type=float, default=1e-5, help="The largest error that passes.")
@saved
def check(**options: Any) -> None:
    """Compare g with finite differences, and fail if they do not agree."""
    from . import estimates

    if not estimates.check(**options):
        raise SystemExit(1)


@main.command()
@with_settings
@click.option(
    "--J", "-J", "observable", required=True, help="A formula in the state, or in x0, x1, ..."
)
@click.option("--direction", default="0", metavar="COORD", help="Along which J's slope is taken.")
@click.option(
    "--domain", multiple=True, metavar="NAME=LOW,HIGH", help="In place of the file's range."
)
@click.option("--samples", type=click.IntRange(2), default=2**16, help="How many points to take.")
@click.option(
    "--form", type=click.Choice(["by_parts", "direct"], case_sensitive=False), default="by_parts"
)
@click.option(
    "--sampler",
    type=click.Choice(["sobol", "random", "grid"], case_sensitive=False),
    default="sobol",
)
@saved
def integrate(**options: Any) -> None:
    """Integrate the slope of J over the domain."""
    from . import estimates

    estimates.integrate(**options)


@main.command()
@with_settings
@click.option("--of", required=True, metavar="FORMULA", help="In the state and the parameters.")
@click.option("--values", required=True, help="Where to give it: A,B,C or FROM:TO:COUNT.")
@click.option("--samples", type=int, default=2**16, help="About how many trajectories to run.")
@click.option("-o", "--output", type=PATH, help="A .csv, a .npz or a picture; by default CSV.")
def pdf(**options: Any) -> None:
    """Give the probability density of one output, from the file's uncertain [start]."""
    from . import density

    density.pdf(**options)


_every = click.option("--every", metavar="VALUE", help="The steps or time between samples.")


@main.command()
@with_points
@click.option(
    "--mean",
    "--means",
    "means",
    multiple=True,
    help="A formula in the state and g. May be repeated.",
)
@_every
@saved
def statistics(**options: Any) -> None:
    """Gather means, Lyapunov exponents and the tail of |g| along trajectories."""
    from . import estimates

    estimates.statistics(**options)


@main.command()
@with_points
@click.option(
    "--J",
    "-J",
    "observables",
    multiple=True,
    required=True,
    help="What is averaged. May be repeated.",
)
@click.option(
    "--wrt", multiple=True, required=True, metavar="NAME", help="A parameter. May be repeated."
)
@_every
@click.option("--lag", metavar="VALUE", help="How far back correlations are summed.")
@click.option(
    "--estimator",
    type=click.Choice(["split", "differences"], case_sensitive=False),
    default="split",
)
@click.option("--ds", multiple=True, metavar="VALUE", help="The step of the differences.")
@saved
def response(**options: Any) -> None:
    """Estimate the slope of a long-time mean in a parameter."""
    from . import estimates

    estimates.response(**options)


@main.command()
@with_file
@click.option("-o", "--output", type=PATH, default=".", help="The folder; by default this one.")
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
