"""A command whose errors and warnings name its own flags."""

from typing import Any

import click

from .._files.document import file_sources
from .._spelling import Spelling, spelled_as
from .options import RUN_PREFIX


class Command(click.Command):
    """It runs in the spelling of its options."""

    def invoke(self, ctx: click.Context) -> Any:
        flags, sources = {}, file_sources()
        for parameter in self.params:
            for flag in parameter.opts:
                if flag.startswith("--"):
                    flags[flag[2:].replace("-", "_")] = flag
            name = str(parameter.name)
            if name.startswith(RUN_PREFIX) and (value := ctx.params[name]) is not None:
                typed = parameter.secondary_opts if value is False else parameter.opts
                sources[name.removeprefix(RUN_PREFIX)] = typed[0]
        with spelled_as(Spelling(flags, sources)):
            return super().invoke(ctx)
