"""Run by pvpython, with the command's path: each of ParaView's readers opens a result and draws its contour."""

import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from paraview import servermanager, simple

ROOT = Path(__file__).parents[2]
SETTINGS = [
    "grid={cells=[100,60],lower=[-1,2],upper=[1.5,3.5]}",
    "shape={kind='circle',center=[-0.4,2.5],radius=0.3}",
    "velocity={u=2,v=1}",
    "time.end=0.5",
    "output.frames=2",
]


def check(reader: servermanager.Proxy) -> None:
    """Draws the contour by the documented recipe, and compares it with the circle at each time."""
    (recipe,) = re.findall(r"```python\n(from paraview.*?)```", (ROOT / "docs/results.md").read_text(), re.S)
    names: dict = {}
    exec(recipe, names)
    contour = names["interface"](reader)
    assert list(reader.TimestepValues) == [0, 0.25, 0.5]
    for time in reader.TimestepValues:
        contour.UpdatePipeline(time)
        lines = servermanager.Fetch(contour)
        points = [lines.GetPoint(k) for k in range(lines.GetNumberOfPoints())]
        errors = [abs(math.hypot(x + 0.4 - 2 * time, y - 2.5 - time) - 0.3) for x, y, _ in points]
        assert len(points) > 50 and max(errors) < 1e-3, (reader, time, max(errors))


with tempfile.TemporaryDirectory() as folder:
    options = [word for setting in SETTINGS for word in ("--set", setting)]
    command = [sys.argv[1], "run", ROOT / "cases/rotation.toml", "--output", folder, *options]
    subprocess.run(command, check=True, capture_output=True, timeout=60)
    path = f"{folder}/fields.xdmf"
    readers = [simple.OpenDataFile(path), simple.Xdmf3ReaderT(FileName=[path]), simple.XDMFReader(FileNames=[path])]
    for each in readers:
        check(each)
    print(f"{len(readers)} passed, 0 failed")
