"""The model under sliders, in Jupyter."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from invlab.extras import require_notebooks

if TYPE_CHECKING:
    from invlab.explorer.app import Explorer

__all__ = ["explore"]


def explore(case: Mapping[str, Any] | None = None, **changes: Any) -> "Explorer":
    """Controls and pictures for one case, to end a notebook cell with.

    `case` is a mapping in the flat vocabulary, or a row of a sweep, and keywords replace its values.
    Whatever an incomplete case lacks comes from the paper's base case, so `explore(lead_time=2)` works.
    The explorer's `case`, `result` and `code` follow the controls.
    """
    require_notebooks("the explorer")
    from invlab.explorer.app import Explorer
    from invlab.explorer.opening import opening_case

    return Explorer(opening_case(case, changes))
