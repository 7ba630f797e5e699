"""Tables in and out: CSV, TSV and workbooks as people save them."""

from invlab.files.atomic import atomic_write, check_output
from invlab.files.tables import read_table
from invlab.files.writing import write_table

__all__ = ["atomic_write", "check_output", "read_table", "write_table"]
