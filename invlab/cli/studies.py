"""`invlab init` and `invlab reproduce`."""

from argparse import Namespace

from invlab import study


def init(options: Namespace) -> None:
    written = study.init(options.directory)
    print(f"Wrote {len(written)} new files in {options.directory}. Run `invlab reproduce` there.")


def reproduce(options: Namespace) -> None:
    folder = study.reproduce(
        options.directory,
        notebooks=options.notebook,
        parameters=dict(options.parameter),
        output=options.output,
    )
    print(f"Wrote figures and tables in {folder.resolve()}.")
