"""`automodal serve` whose long steps wait for the test: python gated_server.py FOLDER serve ...

Each starts once FOLDER holds a file of its name. If that file has a text, the step fails with it.
Every run counts as too long for the terminal, and no browser is opened.
"""

import sys
import time
import webbrowser
from pathlib import Path

from automodal import InputError, steps
from automodal.dashboard import cli
from automodal.dashboard.commands import serve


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
    serve.PATIENCE_SECONDS, webbrowser.open = -1, lambda url: True
    sys.exit(cli.main(sys.argv[2:]))
