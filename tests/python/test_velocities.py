"""Velocities as ocean models, PIV tools, MATLAB and other solvers write them."""

from collections.abc import Callable
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from conftest import ROOT, attempt, call, run
from PIL import Image

SHORT = ["grid.cells=[64,64]", "time.end=1", "output.frames=1"]


def flow(columns: int = 30) -> xr.Dataset:
    """Neither symmetric nor steady, on a square grid, where a transposed array would go unnoticed."""
    return flow_on(np.linspace(0, 1, columns), np.linspace(0, 1, 30))


def flow_on(xs: np.ndarray, ys: np.ndarray) -> xr.Dataset:
    data = xr.Dataset(coords={"time": [0, 0.3, 0.7, 1.2], "y": ys, "x": xs})
    time, y, x = xr.broadcast(data.time, data.y, data.x)
    return data.assign(u=(y - 0.5) * (1 + time**2), v=0.5 * (0.5 - x) * time)


def last_psi(result: Path) -> np.ndarray:
    with h5py.File(result) as file:
        return file["psi"][-1]


@pytest.fixture(scope="module")
def expected(tmp_path_factory: pytest.TempPathFactory) -> np.ndarray:
    return last_psi(run(tmp_path_factory.mktemp("formula"), *SHORT, "velocity={u='(y-0.5)*(1+t^2)',v='0.5*(0.5-x)*t'}"))


def plain(path: Path, arrays: dict, is_matlab: bool = False) -> None:
    """HDF5 with no word of what the dimensions are."""
    with h5py.File(path, "w", userblock_size=512 if is_matlab else None) as file:
        for name, values in arrays.items():
            file[name] = np.atleast_2d(values).T if is_matlab else np.asarray(values)
            if is_matlab:
                file[name].attrs["MATLAB_class"] = np.bytes_("double")


def turned(data: xr.Dataset, *order: str) -> dict:
    return dict(data.transpose(*order).variables)


FACES = np.linspace(0, 1, 21)
CENTRES = (FACES[1:] + FACES[:-1]) / 2
MAC = {"u": flow_on(FACES, CENTRES).u, "v": flow_on(CENTRES, FACES).v}


def like_roms(_: xr.Dataset, path: Path) -> None:
    """Staggered, with dimensions that have no variable, and coordinates of two dimensions."""
    parts = []
    for name, values in MAC.items():
        y, x = xr.broadcast(values.y, values.x)
        part = values.assign_coords({f"y_{name}": y.variable, f"x_{name}": x.variable}).drop_vars(["x", "y"])
        parts.append(part.rename(x=f"xi_{name}", y=f"eta_{name}", time="ocean_time").expand_dims(s_rho=[0.0], axis=1))
    xr.merge(parts).to_netcdf(path)


def in_two_files(data: xr.Dataset, path: Path) -> None:
    MAC["u"].rename("vozocrtx").to_netcdf(path)
    data.v.rename("north").to_netcdf(path.with_name("v.nc"))


def with_odd_names(data: xr.Dataset, path: Path) -> None:
    for name, axis in {"x": "X", "y": "Y", "time": "T"}.items():
        data[name].attrs["axis"] = axis
    data.u.attrs["standard_name"] = "eastward_sea_water_velocity"
    data.v.attrs["standard_name"] = "northward_sea_water_velocity"
    data.rename(x="a", y="b", time="c", u="p", v="q").transpose("a", "c", "b").to_netcdf(path)


def as_table(data: xr.Dataset, path: Path, names: dict, **options: str) -> None:
    table = data.to_dataframe().reset_index().sample(frac=1, random_state=1)
    table.rename(columns=names).to_csv(path, index=False, **options)


PACKED = {name: {"dtype": "int16", "scale_factor": 1e-4, "_FillValue": -32768} for name in "uv"}
UNSIGNED = {
    name: {"dtype": "i2", "_Unsigned": "true", "scale_factor": 4e-5, "add_offset": -1.3, "_FillValue": -1}
    for name in "uv"
}
Writer = Callable[[xr.Dataset, Path], object]
# Each has the keys that it needs, and its error if that is more than round-off.
WRITERS: dict[str, tuple[Writer, str] | tuple[Writer, str, float]] = {
    "netcdf4": (lambda data, path: data.to_netcdf(path, engine="netcdf4"), ""),
    "h5netcdf": (lambda data, path: data.to_netcdf(path, engine="h5netcdf"), ""),
    "classic": (lambda data, path: data.to_netcdf(path, format="NETCDF3_CLASSIC", unlimited_dims="time"), ""),
    "classic, packed": (lambda data, path: data.to_netcdf(path, format="NETCDF3_64BIT", encoding=PACKED), "", 2e-4),
    "descending": (lambda data, path: data.sortby(["x", "y", "time"], ascending=False).to_netcdf(path), ""),
    "transposed": (lambda data, path: data.transpose("time", "x", "y").to_netcdf(path), ""),
    "uneven": (lambda data, path: data.drop_isel(x=[3, 11, 12, 20], y=[14, 17]).to_netcdf(path), ""),
    "f32": (lambda data, path: data.astype("f4").to_netcdf(path, encoding={"u": {"zlib": True}}), "", 1e-6),
    "packed": (lambda data, path: data.to_netcdf(path, encoding=PACKED), "", 2e-4),
    "unsigned": (lambda data, path: data.to_netcdf(path, format="NETCDF3_CLASSIC", encoding=UNSIGNED), "", 1e-4),
    "packed axes": (
        lambda data, path: data.to_netcdf(path, encoding={"x": {"scale_factor": 0.01, "add_offset": 3}}),
        "",
    ),
    "lon and lat": (
        lambda data, path: data.rename(x="lon", y="lat", u="uo", v="vo").transpose("lon", ...).to_netcdf(path),
        "",
    ),
    "attributes": (with_odd_names, ""),
    "staggered": (lambda _, path: xr.merge([MAC["u"].rename(x="xF"), MAC["v"].rename(y="yF")]).to_netcdf(path), ""),
    "ROMS": (like_roms, ""),
    "two files": (in_two_files, ",v_file='{folder}/v.nc'"),
    "a level": (
        lambda data, path: xr.concat([0 * data, data, 0 * data, 0 * data], "depth").to_netcdf(path),
        ",level=1",
    ),
    "a late start": (lambda data, path: data.assign_coords(time=data.time + 50).to_netcdf(path), ",start_time=50"),
    "other units": (lambda data, path: data.assign(u=data.u * 100).to_netcdf(path), ",scale=[0.01,1]"),
    "a vertical plane": (
        lambda data, path: data.rename(y="z", v="w").expand_dims(y=[0.0]).to_netcdf(path),
        ",y_dataset='z',v_dataset='w'",
    ),
    "plain": (lambda data, path: plain(path, dict(data.variables)), ""),
    "plain, in a group": (
        lambda data, path: plain(path, {f"run/{name}": it for name, it in data.variables.items()}),
        "",
    ),
    "plain, told by lengths": (lambda _, path: plain(path, turned(flow(25), "x", "y", "time")), ""),
    "plain, told by a key": (lambda data, path: plain(path, turned(data, "time", "x", "y")), ",order='txy'"),
    "plain, told by a mesh": (
        lambda data, path: plain(
            path,
            turned(data, "time", "x", "y") | dict(zip("xy", np.meshgrid(data.x, data.y, indexing="ij"), strict=True)),
        ),
        "",
    ),
    "plain, staggered": (lambda data, path: plain(path, MAC | {"x": CENTRES, "y": CENTRES, "t": data.time}), ""),
    "plain, in a box": (
        lambda data, path: plain(path, dict(flow_on(CENTRES, CENTRES).drop_vars(["x", "y"]).variables)),
        ",lower=[0,0]",
    ),
    "a vector, last": (
        lambda data, path: plain(path, dict(data.coords) | {"velocity": np.stack([data.u, data.v, data.u], -1)}),
        "",
    ),
    "a vector, second": (
        lambda data, path: plain(path, dict(data.coords) | {"w": np.stack([data.u, data.v], 1)}),
        ",u_dataset='w'",
    ),
    "MATLAB": (lambda data, path: plain(path, turned(data, "y", "x", "time"), is_matlab=True), ""),
    "MATLAB's ndgrid": (lambda data, path: plain(path, turned(data, "x", "y", "time"), is_matlab=True), ",order='xyt'"),
    "a table": (
        lambda data, path: as_table(
            data, path, {"x": "X [m]", "y": "Y [m]", "u": "Vx [m/s]", "v": "Vy [m/s]"}, sep=";", decimal=","
        ),
        "",
    ),
    "ParaView's table": (
        lambda data, path: as_table(
            data, path, {"x": "Points:0", "y": "Points:1", "u": "U:0", "v": "U:1", "time": "Time"}
        ),
        "",
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_velocity_file_gives_the_formulas_result(name: str, expected: np.ndarray, tmp_path: Path) -> None:
    write, keys, *tolerance = WRITERS[name]
    write(flow(), tmp_path / "flow")
    done = attempt(tmp_path, *SHORT, f"velocity={{file='{tmp_path / 'flow'}'{keys.format(folder=tmp_path)}}}")
    assert abs(last_psi(tmp_path / "fields.vtkhdf") - expected)[abs(expected) < 2 / 64].max() < max([1e-10, *tolerance])
    assert "warning" not in done.stderr


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{x} {y} {u} {v}"),
        ("# x\ty\tu\tv\tflags\tmask\n", "{x}\t{y}\t{u}\t{v}\t0\t1"),
        ('#DaVis 8.1.3 2D-vector 16 30 30 "position" "mm" "position" "mm" "velocity" "m/s"\n', "{x}\t{y}\t{u}\t{v}"),
        (
            'TITLE="a.vec" VARIABLES="X m", "Y m", "U m/s", "V m/s", "CHC", ZONE I=30, J=30, F=POINT\n',
            "{x}, {y}, {u}, {v}, 1",
        ),
        ("PIVlab, ASCII chart output\nFRAME: 1\nx [m],y [m],u [m/s],v [m/s],vector type [-]\n", "{x},{y},{u},{v},1"),
        ("", "{x} {y} 0 {u} {v} 0.5"),
    ],
)
def test_tables_of_piv_tools(header: str, row: str, tmp_path: Path) -> None:
    # A corner of the window has no rows.
    nodes = [(x, y) for x in FACES for y in FACES[::-1] if x + y > 0.2]
    (tmp_path / "piv.txt").write_text(
        header + "".join(row.format(x=x, y=y, u=y - 0.5, v=0.5 - x) + "\n" for x, y in nodes)
    )
    found = last_psi(run(tmp_path / "file", *SHORT, f"velocity.file={tmp_path / 'piv.txt'}"))
    exact = last_psi(run(tmp_path / "formula", *SHORT))
    assert abs(found - exact)[abs(exact) < 2 / 64].max() < 1e-10


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize(
    ("dtype", "stored", "attributes"),
    [
        ("i2", -32767, {}),
        ("i4", -2147483647, {}),
        ("f4", 9.969209968386869e36, {}),
        ("f4", -99.9, {"missing_value": -99.9}),
        ("i2", 9000, {"valid_max": np.int16(5000)}),
        ("i2", -9000, {"valid_min": np.int16(-5000)}),
        ("i2", 9000, {"valid_range": np.float32([-0.5, 0.5])}),
        ("i2", -2, {"_Unsigned": "true", "valid_range": np.int16([0, -100])}),
    ],
)
def test_what_netcdf_calls_missing_is_a_gap(
    kind: str, dtype: str, stored: float, attributes: dict, tmp_path: Path
) -> None:
    with netCDF4.Dataset(tmp_path / "flow.nc", "w", format=kind) as file:
        for axis in "yx":
            file.createDimension(axis, 21)
            file.createVariable(axis, "f8", axis)[:] = FACES
        for name in "uv":
            variable = file.createVariable(name, dtype, ("y", "x"))
            variable[:] = np.where(np.arange(441).reshape(21, 21) == 14 * 21 + 17, stored, 1000).astype(dtype)
            variable.setncatts(attributes | {"scale_factor": 1e-4})
    velocity = f"velocity.file={tmp_path / 'flow.nc'}"
    printed = attempt(tmp_path, *SHORT, velocity, code=1).stderr
    assert "fill value" in printed and "(step 1)" not in printed
    attempt(tmp_path, *SHORT, velocity, "velocity.gaps=nearest")
    with h5py.File(tmp_path / "fields.vtkhdf") as result:
        assert result["diagnostics/centroid_y"][-1] == pytest.approx(0.6, abs=1e-5)


def test_a_gap_matters_only_beside_the_contour(tmp_path: Path) -> None:
    """The circle's bottom runs along y = 0.35, on a grid four times as fine as the file's."""
    data = xr.ones_like(flow().isel(time=0, drop=True)) * xr.Dataset({"u": -0.3, "v": 0.0})
    settings = ["time.end=1", "output.frames=1", f"velocity.file={tmp_path / 'flow.nc'}"]
    for coast, keys, centroid in [
        (0.3, [], 0.35),
        (0.4, ["velocity.gaps=nearest"], 0.35),
        (2, ["velocity.gaps=zero"], 0.65),
    ]:
        for known in [data.where(data.y > coast), data.sel(y=slice(min(coast, 0.9), 1))]:
            known.to_netcdf(tmp_path / "flow.nc")
            with h5py.File(run(tmp_path, *settings, *keys)) as result:
                assert result["diagnostics/centroid_x"][-1] == pytest.approx(centroid, abs=1e-5)


def test_check_tells_what_was_assumed_and_draws_it(tmp_path: Path) -> None:
    plain(tmp_path / "flow.h5", dict(flow().variables))
    with h5py.File(tmp_path / "flow.h5", "a") as file:
        for name, unit in {"u": "cm s-1", "v": "cm/s", "x": "m", "y": "m", "time": "minutes since 2020-1-1"}.items():
            file[name].attrs["units"] = unit
    options = ["--set", "time.end=1", "--set", f"velocity.file={tmp_path / 'flow.h5'}", "--plot", tmp_path / "a.png"]
    done = call("meniscus", "check", ROOT / "cases/rotation.toml", *options)
    assert 'order = "tyx" is assumed' in done.stdout
    assert "scale = 0.6 makes them agree" in done.stderr
    blue = (np.asarray(Image.open(tmp_path / "a.png").convert("RGB")) == (33, 102, 172)).all(-1)
    rows, columns = np.nonzero(blue[:, : blue.shape[1] * 2 // 5])
    assert len(rows) / (np.ptp(rows) * np.ptp(columns)) == pytest.approx(np.pi / 4, rel=0.1)


@pytest.mark.parametrize(
    ("spoil", "code", "message"),
    [
        (lambda data: data.where(abs(data.x - 0.8) > 0.02), 1, "velocity.gaps"),
        (lambda data: data.sel(x=slice(0, 0.7)), 1, "outside the file's data"),
        (lambda data: data.isel(time=[0, 1, 2]), 2, "time.end"),
        (lambda data: data.rename(u="east"), 2, "no dataset `u`"),
        (lambda data: data.rename(time="depth"), 2, "`level`"),
        (lambda data: data.assign_coords(time=data.time + 50), 2, "start_time = 50"),
        (lambda data: data.drop_vars(["x", "y"]), 2, "`lower` and `upper`"),
        (lambda data: data.drop_vars("x").assign_coords(lon=(("y", "x"), (data.y + data.x).values)), 2, "rectilinear"),
        (lambda data: data.assign(v=data.v.isel(time=0, drop=True)), 2, "same shape"),
        (lambda data: data.assign(v=(("time", "y", "faces"), np.zeros((4, 30, 31)))), 2, "shape"),
        (lambda data: data.isel(x=[1, 0, *range(2, 30)]), 2, "ascending or descending"),
    ],
)
def test_bad_data_is_named(spoil: Callable[[xr.Dataset], xr.Dataset], code: int, message: str, tmp_path: Path) -> None:
    spoil(flow()).to_netcdf(tmp_path / "flow.nc", encoding={"v": {"_FillValue": -999.0}})
    assert message in attempt(tmp_path, *SHORT, f"velocity.file={tmp_path / 'flow.nc'}", code=code).stderr


def test_other_names_and_gaps_far_from_the_band_are_fine(expected: np.ndarray, tmp_path: Path) -> None:
    data = flow().where(lambda data: data.x > 0.05).rename(u="U", v="V", x="lon", y="lat", time="t")
    data.to_netcdf(tmp_path / "flow.nc")
    names = "u_dataset='U',v_dataset='V',x_dataset='lon',y_dataset='lat',time_dataset='t'"
    found = last_psi(run(tmp_path / "result", *SHORT, f"velocity={{file='{tmp_path / 'flow.nc'}',{names}}}", ranks=3))
    assert abs(found - expected)[abs(expected) < 2 / 64].max() < 1e-10
