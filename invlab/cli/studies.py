"""`invlab init` and `invlab reproduce`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace


def init_flags(parser: ArgumentParser) -> None:
    parser.add_argument("directory", help="made if need be; files already there are kept")


def init(options: Namespace) -> None:
    from invlab import study

    written = study.init(options.directory)
    print(f"Wrote {len(written)} new files in {options.directory}. Run `invlab reproduce` there.")


def reproduce_flags(parser: ArgumentParser) -> None:
    parser.add_argument("directory", nargs="?", default=".", help="the study folder (default: this one)")
    parser.add_argument(
        "--notebook", action="append", metavar="N", help="run only this notebook; may be repeated"
    )
    parser.add_argument(
        "-p",
        "--parameter",
        action="append",
        type=_parameter,
        default=[],
        metavar="NAME VALUE",
        help="set a parameter of the notebooks (also NAME=VALUE); may be repeated",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help="where results go (default: the study, or with -p a folder in its runs/)",
    )


def _parameter(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} has no value; write -p NAME VALUE")
    return name.replace("-", "_"), value


def reproduce(options: Namespace) -> None:
    from invlab import study

    folder = study.reproduce(
        options.directory,
        notebooks=options.notebook,
        parameters=dict(options.parameter),
        output=options.output,
    )
    print(f"Wrote figures and tables in {folder.resolve()}.")
