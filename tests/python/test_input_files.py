"""Velocities and fields as h5py and xarray really write them."""

from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from conftest import ROOT, call, run

SHORT = ["grid.cells=[64,64]", "time.end=1", "output.frames=1"]


def flow() -> xr.Dataset:
    """Neither symmetric nor steady, on a square grid, where a transposed array would go unnoticed."""
    data = xr.Dataset(coords={"time": [0, 0.3, 0.7, 1.2], "y": np.linspace(0, 1, 30), "x": np.linspace(0, 1, 30)})
    time, y, x = xr.broadcast(data.time, data.y, data.x)
    return data.assign(u=(y - 0.5) * (1 + time**2), v=0.5 * (0.5 - x) * time)


def last_psi(result: Path) -> np.ndarray:
    with h5py.File(result) as file:
        return file["psi"][-1]


@pytest.fixture(scope="module")
def expected(tmp_path_factory: pytest.TempPathFactory) -> np.ndarray:
    return last_psi(run(tmp_path_factory.mktemp("formula"), *SHORT, "velocity={u='(y-0.5)*(1+t^2)',v='0.5*(0.5-x)*t'}"))


PACKED = {name: {"dtype": "int16", "scale_factor": 1e-4, "_FillValue": -32768} for name in "uv"}
WRITERS: dict[str, tuple[Callable[[xr.Dataset, Path], object], float]] = {
    "netcdf4": (lambda data, path: data.to_netcdf(path, engine="netcdf4"), 1e-10),
    "h5netcdf": (lambda data, path: data.to_netcdf(path, engine="h5netcdf"), 1e-10),
    "descending": (lambda data, path: data.sortby(["x", "y"], ascending=False).to_netcdf(path), 1e-10),
    "transposed": (lambda data, path: data.transpose("time", "x", "y").to_netcdf(path), 1e-10),
    "uneven": (lambda data, path: data.drop_isel(x=[3, 11, 12, 20], y=[14, 17]).to_netcdf(path), 1e-10),
    "f32": (lambda data, path: data.astype("f4").to_netcdf(path, encoding={"u": {"zlib": True}}), 1e-6),
    "packed": (lambda data, path: data.to_netcdf(path, encoding=PACKED), 2e-4),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_velocity_file_gives_the_formulas_result(name: str, expected: np.ndarray, tmp_path: Path) -> None:
    write, tolerance = WRITERS[name]
    write(flow(), tmp_path / "flow.nc")
    found = last_psi(run(tmp_path / "result", *SHORT, f"velocity.file={tmp_path / 'flow.nc'}"))
    assert abs(found - expected)[abs(expected) < 2 / 64].max() < tolerance


@pytest.mark.parametrize(
    ("spoil", "code", "message"),
    [
        (lambda data: data.where(abs(data.x - 0.8) > 0.02), 1, "NaN or a fill value"),
        (lambda data: data.sel(x=slice(0, 0.7)), 1, "outside the file's data"),
        (lambda data: data.isel(time=[0, 1, 2]), 2, "time.end"),
        (lambda data: data.rename(u="U"), 2, "no dataset `u`"),
        (lambda data: data.assign(v=data.v.isel(time=0, drop=True)), 2, "same shape"),
        (lambda data: data.assign(v=(("time", "y", "faces"), np.zeros((4, 30, 31)))), 2, "shape"),
        (lambda data: data.isel(x=[1, 0, *range(2, 30)]), 2, "ascending or descending"),
    ],
)
def test_bad_data_is_named(spoil: Callable[[xr.Dataset], xr.Dataset], code: int, message: str, tmp_path: Path) -> None:
    spoil(flow()).to_netcdf(tmp_path / "flow.nc", encoding={"v": {"_FillValue": -999.0}})
    options = [word for setting in [*SHORT, f"velocity.file={tmp_path / 'flow.nc'}"] for word in ("--set", setting)]
    done = call("meniscus", "run", ROOT / "cases/rotation.toml", "--output", tmp_path / "result", *options, code=code)
    assert message in done.stderr


def test_other_names_and_gaps_far_from_the_band_are_fine(expected: np.ndarray, tmp_path: Path) -> None:
    data = flow().where(lambda data: data.x > 0.05).rename(u="U", v="V", x="lon", y="lat", time="t")
    data.to_netcdf(tmp_path / "flow.nc")
    names = "u_dataset='U',v_dataset='V',x_dataset='lon',y_dataset='lat',time_dataset='t'"
    found = last_psi(run(tmp_path / "result", *SHORT, f"velocity={{file='{tmp_path / 'flow.nc'}',{names}}}", ranks=3))
    assert abs(found - expected)[abs(expected) < 2 / 64].max() < 1e-10
