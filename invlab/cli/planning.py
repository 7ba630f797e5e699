"""`invlab plan`, `invlab backtest` and `invlab report`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable

import pandas as pd

from invlab import planning
from invlab.cli import flags
from invlab.cli.output import deliver, say, say_how_read
from invlab.files.writing import check_table_output
from invlab.planning.reading import read_demand, read_items
from invlab.planning.reading.options import DATE_ORDERS, LAYOUTS, PERIODS

_READING_FLAGS = (*flags.FILE_FLAGS, "layout", "date_order", "date_column", "item_column", "quantity_column")
_DEMAND_HELP = "a CSV, TSV or workbook: a column per item, a row per item, or a log of transactions"


def _add_planning_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--items", metavar="FILE", help="a file with a row per item, whose settings beat the flags"
    )
    parser.add_argument(
        "--period",
        choices=PERIODS,
        help="sum dated demand to this period, in which lead times count "
        "(default for a log: the dates' own spacing if a week or more, else week)",
    )
    parser.add_argument(
        "--method",
        choices=("calibrated", "paper"),
        help="calibrated (the default) allows for drift and estimation error; paper fits a gamma by moments",
    )
    flags.add_case_flags(parser, "settings for every item", without=("demand_mean", "demand_cv"))
    group = flags.add_file_flags(parser)
    group.add_argument("--layout", choices=LAYOUTS, help="a column per item, a row per item, or transactions")
    group.add_argument("--date-order", choices=DATE_ORDERS, help="how to read 03/04/2024")
    group.add_argument("--date-column", metavar="NAME", help="the column of dates or periods")
    group.add_argument(
        "--item-column", metavar="NAME", action="append", help="the column of items; repeat to join several"
    )
    group.add_argument("--quantity-column", metavar="NAME", help="a log's column of quantities")


def plan_flags(parser: ArgumentParser) -> None:
    parser.add_argument("demand", help=_DEMAND_HELP)
    flags.add_run_flags(parser)
    _add_planning_flags(parser)
    parser.add_argument(
        "--items-sheet", metavar="NAME", help="the sheet of --items, or without it of the demand file"
    )


backtest_flags = plan_flags


def plan(options: Namespace) -> None:
    table = _run(planning.plan, options)
    noted = int((table["note"] != "").sum())
    say(options, f"Investment {table['investment'].sum():,.2f} in all; items with a note: {noted:,}.")


def backtest(options: Namespace) -> None:
    table = _run(planning.backtest, options)
    scored = table["periods_scored"]
    if not scored.any():
        say(options, "No period could be scored.")
        return
    promised, delivered = (
        (table[f"{side}_service"] * scored).sum() / scored.sum() for side in ("promised", "delivered")
    )
    say(
        options,
        f"Promised service {promised:.1%}, delivered {delivered:.1%}, over {scored.sum():,} item-periods.",
    )


def _run(work: Callable[..., pd.DataFrame], options: Namespace) -> pd.DataFrame:
    check_table_output(options.output, inputs=[options.demand, options.items])
    history = read_demand(options.demand, period=options.period, **flags.given(options, _READING_FLAGS))
    say_how_read(options, history)
    check_table_output(options.output, history.shape[1])
    items = None
    if options.items is not None or options.items_sheet is not None:
        path = options.demand if options.items is None else options.items
        items = read_items(
            path, sheet=options.items_sheet, decimal=options.decimal, encoding=options.encoding
        )
        say_how_read(options, items)
    with flags.workers(options):
        table = work(
            history, items, **flags.given(options, ("method", "n_jobs", "progress")), **flags.given(options)
        )
    deliver(options, table, "item")
    return table


def report_flags(parser: ArgumentParser) -> None:
    parser.add_argument("demand", nargs="?", help=f"{_DEMAND_HELP} (default: a synthetic example)")
    parser.add_argument(
        "-o", "--output", metavar="FILE", default="runs/plan.html", help="default %(default)s"
    )
    _add_planning_flags(parser)


def report(options: Namespace) -> None:
    from invlab import study

    parameters = flags.given(options) | flags.given(options, ("period", "method"))
    parameters |= {"items_file": options.items, "reading": flags.given(options, _READING_FLAGS) or None}
    print(f"Wrote {study.report(options.demand, options.output, parameters)}.")
