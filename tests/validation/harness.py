"""Running a case with the command that is the script's first argument."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
Array = NDArray[np.float64]
# Each figure's name, value and limit. A limit is at most about three times the figure that the manual states.
Figures = list[tuple[str, float, float]]
Benchmarks = dict[str, Callable[[], Figures]]
# The manual promises this for the volume in any closed box.
ROUND_OFF = 1e-12


@contextmanager
def run(case: str, *settings: str) -> Iterator[h5py.File]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.argv[1], "run", str(ROOT / f"cases/{case}.toml"), "--output", folder, "--overwrite"]
        done = subprocess.run(command + [f"--set={it}" for it in settings], capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr)
        with h5py.File(Path(folder) / "fields.vtkhdf") as result:
            yield result


def drift(values: Array) -> float:
    return float(abs(values / values[0] - 1).max())
