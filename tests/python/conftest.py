"""Runs the built command, alone or under mpirun."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]
BUILD = Path(os.environ.get("MENISCUS_BUILD", ROOT / "target" / "release"))
os.environ["PATH"] = f"{BUILD}{os.pathsep}{os.environ['PATH']}"


def call(*command: str | Path, ranks: int = 1, code: int = 0) -> subprocess.CompletedProcess[str]:
    launcher = [str(ROOT / "scripts" / "mpirun.sh"), "-n", str(ranks)] if ranks > 1 else []
    done = subprocess.run([*launcher, *map(str, command)], capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == code, done.stderr
    return done


def run(folder: Path, *settings: str, ranks: int = 1) -> Path:
    """Runs the rotation with some keys set, and returns the result file."""
    options = [word for setting in settings for word in ("--set", setting)]
    call("meniscus", "run", ROOT / "cases" / "rotation.toml", "--output", folder, "--overwrite", *options, ranks=ranks)
    return folder / "fields.vtkhdf"
