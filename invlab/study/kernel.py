"""A kernel on this very interpreter, whatever Jupyter has registered and however IPython is set up."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager


@contextmanager
def own_kernel() -> Iterator[type[AsyncKernelManager]]:
    """A kernel manager class for papermill, which starts and stops the kernel itself."""
    with tempfile.TemporaryDirectory(prefix="invlab-", ignore_cleanup_errors=True) as scratch:
        spec = KernelSpec(
            argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=ERROR"],
            language="python",
            env={
                "IPYTHONDIR": scratch,
                "MPLBACKEND": "module://matplotlib_inline.backend_inline",
                "PYTHONHASHSEED": "0",
            },
        )

        class Manager(AsyncKernelManager):
            kernel_spec = spec

            def __init__(self, **settings: Any) -> None:
                super().__init__(connection_file=str(Path(scratch, "kernel.json")), **settings)
                # Socket files, unlike ports, are private and cannot be taken by another run.
                # Their paths are limited to about 100 bytes.
                if os.name == "posix" and len(os.fsencode(scratch)) < 90:
                    self.transport, self.ip = "ipc", str(Path(scratch, "ipc"))

        yield Manager
