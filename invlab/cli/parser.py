"""The list of commands. Only the one that is called is loaded, so `--help` and `--version` are quick."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from importlib import import_module

import invlab

# Each module has, for each of its commands, NAME_flags(parser) and NAME(options).
_COMMANDS = {
    "solve": ("solving", "find the best stock levels for one case"),
    "sweep": ("solving", "solve every case in a file"),
    "plan": ("planning", "set stock levels for each item in a demand history"),
    "backtest": ("planning", "measure the service that planning would have delivered in the past"),
    "report": ("planning", "write a plan, its backtest and their charts as one HTML file"),
    "init": ("studies", "lay out a study folder with the notebooks and their data"),
    "reproduce": ("studies", "run a study's notebooks to rebuild its figures and tables"),
}


def parse(arguments: Sequence[str]) -> tuple[Callable[[Namespace], None], Namespace]:
    """The function that a command line calls, and its options."""
    parser = ArgumentParser(
        prog="invlab",
        description=invlab.__doc__,
        epilog="Run 'invlab COMMAND --help' for a command's flags.",
    )
    parser.add_argument("--version", action="version", version=f"invlab {invlab.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (home, purpose) in _COMMANDS.items():
        description = f"{purpose[0].upper()}{purpose[1:]}."
        command = commands.add_parser(name, help=purpose, description=description, allow_abbrev=False)
        if name in arguments[:1]:
            module = import_module(f"invlab.cli.{home}")
            getattr(module, f"{name}_flags")(command)
            return getattr(module, name), command.parse_args(_join_parameters(arguments[1:]))
    parser.parse_args(arguments or ["--help"])
    parser.error("the command must come first")


def _join_parameters(arguments: Sequence[str]) -> list[str]:
    """Papermill's `-p NAME VALUE` as `-p NAME=VALUE`, which argparse can tell from a folder's name."""
    joined: list[str] = []
    for argument in arguments:
        if joined[-2:-1] in (["-p"], ["--parameter"]) and "=" not in joined[-1]:
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
