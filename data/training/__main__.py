"""Rebuild the judge's weights from seeds: python -m automodal.data.training OUT.npz"""

import argparse
from pathlib import Path

import numpy as np

from .stages import STAGES, trained

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="The file to write.")
    out = parser.parse_args().out
    weights: dict = trained(STAGES)
    np.savez_compressed(out, **weights)
