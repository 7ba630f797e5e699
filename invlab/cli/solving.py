"""`invlab solve` and `invlab sweep`."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

import pandas as pd

from invlab import sweeps
from invlab.cases import FIELDS, solve_case
from invlab.cli import flags
from invlab.cli.output import deliver
from invlab.files import read_table
from invlab.files.writing import check_table_output
from invlab.goal import TARGETS

# A row that sets one of a group takes none of that group from the flags.
_ALTERNATIVES = (TARGETS, ("supply_service", "capacity_mean"))


def solve_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of a table")
    flags.add_case_flags(parser, "the case")


def solve(options: Namespace) -> None:
    result = solve_case(flags.given(options))
    print(json.dumps(result.to_dict(), allow_nan=False) if options.json else result)


def sweep_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "cases", help="a CSV, TSV or workbook with a row per case; columns are named as the flags"
    )
    flags.add_run_flags(parser)
    flags.add_case_flags(parser, "defaults for what the file leaves empty")
    flags.add_file_flags(parser)


def sweep(options: Namespace) -> None:
    check_table_output(options.output, inputs=[options.cases])
    known = {name: field.kind for name, field in FIELDS.items()}
    cases = read_table(options.cases, known, row_numbers=True, **flags.given(options, flags.FILE_FLAGS))
    check_table_output(options.output, len(cases))
    cases = _with_defaults(cases, flags.given(options))
    with flags.workers(options):
        try:
            results = sweeps.sweep(cases, n_jobs=options.n_jobs, progress=options.progress)
        except ValueError as error:
            if str(error).startswith(("row ", "column ")):
                raise ValueError(f"{options.cases}, {error}") from None
            raise
    deliver(options, results, "case")


def _with_defaults(cases: pd.DataFrame, defaults: dict[str, Any]) -> pd.DataFrame:
    columns = {}
    for name, value in defaults.items():
        rivals = next((group for group in _ALTERNATIVES if name in group), (name,))
        is_set = cases.reindex(columns=rivals).notna().any(axis=1)
        columns[name] = (
            cases.reindex(columns=[name])[name].astype(object).where(is_set, value).infer_objects()
        )
    return cases.assign(**columns)
