"""Runs the built command, alone or under mpirun."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

ROOT = Path(__file__).parents[2]
BUILD = Path(os.environ.get("MENISCUS_BUILD", ROOT / "target" / "release"))
os.environ["PATH"] = f"{BUILD}{os.pathsep}{os.environ['PATH']}"


def call(*command: str | Path, ranks: int = 1, code: int = 0) -> subprocess.CompletedProcess[str]:
    launcher = [str(ROOT / "scripts" / "mpirun.sh"), "-n", str(ranks)] if ranks > 1 else []
    done = subprocess.run([*launcher, *map(str, command)], capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == code, done.stderr
    return done


def attempt(folder: Path, *settings: str, ranks: int = 1, code: int = 0) -> subprocess.CompletedProcess[str]:
    """Runs the rotation with some keys set."""
    options = [word for setting in settings for word in ("--set", setting)]
    case = ROOT / "cases" / "rotation.toml"
    return call("meniscus", "run", case, "--output", folder, "--overwrite", *options, ranks=ranks, code=code)


def run(folder: Path, *settings: str, ranks: int = 1) -> Path:
    """Returns the result file."""
    attempt(folder, *settings, ranks=ranks)
    return folder / "fields.vtkhdf"


@dataclass
class Start:
    """What a case starts from."""

    area: float
    bodies: int
    centroid: tuple[float, float]
    psi: np.ndarray
    warnings: str


def start(folder: Path, shape: str, *settings: str) -> Start:
    done = attempt(folder / "result", f"shape={shape}", "time.end=0", *settings)
    with h5py.File(folder / "result/fields.vtkhdf") as file:
        area, bodies, x, y = (file["diagnostics"][name][0] for name in ("area", "bodies", "centroid_x", "centroid_y"))
        warnings = "\n".join(line for line in done.stderr.splitlines() if line.startswith("warning: --set"))
        return Start(area, int(bodies), (x, y), file["psi"][0], warnings)
