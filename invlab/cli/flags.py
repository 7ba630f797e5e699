"""Flags that several commands share."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Collection, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from invlab.cases import FIELDS

FILE_FLAGS = ("sheet", "decimal", "encoding")


def add_case_flags(parser: ArgumentParser, title: str, without: Collection[str] = ()) -> None:
    group = parser.add_argument_group(title)
    for name, field in FIELDS.items():
        if name not in without:
            group.add_argument(
                "--" + name.replace("_", "-"),
                type=str.lower if field.choices else _number,
                choices=field.choices or None,
                metavar=None if field.choices else "N" if field.kind is int else "X",
                help=field.help.replace("%", "%%"),
            )


def _number(text: str) -> float:
    """Whether a number is in range, or whole, is for the model to say."""
    try:
        number = float(text)
    except ValueError:
        number = float("nan")
    # In a table NaN is an empty cell, and would quietly take the default.
    if number != number:
        raise ArgumentTypeError(f"{text!r} is not a number; write one like 3 or 0.95")
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def add_file_flags(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("reading the file (needed only if an error asks for one)")
    group.add_argument("--sheet", metavar="NAME", help="the workbook's sheet")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    return group


def add_run_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a .csv, .tsv or .xlsx file (default: print the table)"
    )
    group = parser.add_argument_group("long work")
    group.add_argument(
        "--n-jobs", type=int, metavar="N", help="worker processes; -1 for all cores (default 1)"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    bar = group.add_mutually_exclusive_group()
    bar.add_argument("--progress", action="store_true", default=None, help="show a bar even off a terminal")
    bar.add_argument("--no-progress", action="store_false", dest="progress", default=None, help="show no bar")


def given(options: Namespace, names: Iterable[str] = FIELDS) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def workers(options: Namespace) -> AbstractContextManager[Any]:
    from invlab.parallel import cluster

    return nullcontext() if options.scheduler is None else cluster(options.scheduler)
