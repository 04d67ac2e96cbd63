"""`automodal serve` whose long steps wait for the test: python gated_server.py FOLDER serve ...

Each starts once FOLDER holds a file of its name. If that file has a text, the step fails with it.
"""

import sys
import time
from pathlib import Path

from automodal import InputError, steps
from automodal.dashboard import cli


def gate(name, folder):
    step = getattr(steps, name)

    def waiting(*args, progress, **kwargs):
        while not (folder / name).exists():
            progress(f"Before {name}", 0)  # raises when the run is cancelled
            time.sleep(0.05)
        if message := (folder / name).read_text():
            raise InputError(message)
        return step(*args, progress=progress, **kwargs)

    setattr(steps, name, waiting)


if __name__ == "__main__":
    for name in ("fit_exhaustive", "run_bootstrap", "refine"):
        gate(name, Path(sys.argv[1]))
    sys.exit(cli.main(sys.argv[2:]))
