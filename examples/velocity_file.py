"""Write a velocity file, carry a drop through it, and read the result with xarray.

Usage: python examples/velocity_file.py [FOLDER]    (needs xarray and netCDF4, and meniscus on the PATH)
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr

CASE = """
[grid]
cells = [128, 128]

[[shape]]
kind = "circle"
center = [0.65, 0.5]
radius = 0.15

[velocity]
file = "flow.nc"

[time]
end = 2

[output]
frames = 4
"""


def write_flow(path: Path) -> None:
    """A rotation that speeds up from rest and has made half a turn at t = 2, on a coarse grid of its own."""
    flow = xr.Dataset(coords={"time": np.linspace(0, 2, 5), "y": np.linspace(0, 1, 29), "x": np.linspace(0, 1, 41)})
    time, y, x = xr.broadcast(flow.time, flow.y, flow.x)
    flow["u"] = np.pi / 2 * time * (y - 0.5)
    flow["v"] = np.pi / 2 * time * (0.5 - x)
    flow.to_netcdf(path)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_flow(folder / "flow.nc")
    (folder / "case.toml").write_text(CASE)
    subprocess.run(["meniscus", "run", "case.toml", "--output", "result", "--overwrite"], cwd=folder, check=True)

    with xr.open_dataset(folder / "result" / "fields.vtkhdf", engine="netcdf4") as result:
        for time in result.time.values:
            alpha = result.alpha.sel(time=time)
            x, y = (float(result[axis].weighted(alpha).mean()) for axis in "xy")
            print(f"t {time:.1f} centroid {x:.4f} {y:.4f}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "results/velocity_file"))
