"""Solid bodies. docs/solids.md describes the benchmarks."""

from functools import partial
from math import acos, atan2, cos, pi, radians, sin, sqrt

import h5py
import numpy as np
from harness import Array, Benchmarks, Figures, drift, run
from real_drops import PAIRS, fluids

EMPTY = "shape=[]", "output.frames=1"


def one_fluid(viscosity: float) -> str:
    return fluids((1, viscosity), (1, viscosity), 0)


def couette() -> Figures:
    solids = "solid=[{kind='circle',center=[0,0],radius=0.5,operation='subtract'},"
    solids += "{kind='circle',center=[0,0],radius=0.25,u='-y/1000',v='x/1000'}]"
    errors = []
    for count in (64, 128):
        grid = f"grid={{cells=[{count},{count}],lower=[-0.5,-0.5],upper=[0.5,0.5]}}"
        with run("resting_drop", *EMPTY, grid, one_fluid(0.01), solids, "time.end=8") as result:
            x, y = np.meshgrid(result["x"][:], result["y"][:])
            rate = (0.25 / (x * x + y * y) - 1) / 3
            error = np.hypot(1e3 * result["u"][-1] + rate * y, 1e3 * result["v"][-1] - rate * x)
            errors.append(error[result["solid"][-1] < 0].max())
    return [("velocity", errors[0], 6e-4), ("2 less the order", 2 - np.log2(errors[0] / errors[1]), 0.2)]


def arrays() -> Figures:
    figures = []
    for fraction, drag in ((0.1, 24.83), (0.3, 102.9), (0.5, 532.55)):
        settings = ["grid={cells=[64,64],periodic=[true,true]}", one_fluid(1), "fluids.pressure_gradient=[-1,0]"]
        solid = f"solid={{kind='circle',center=[0.5,0.5],radius={sqrt(fraction / pi)}}}"
        with run("resting_drop", *EMPTY, *settings, solid, "time.end=0.6") as result:
            figures.append((f"drag at {fraction}", 1 / result["diagnostics/momentum_x"][-1] / drag - 1, 4e-3))
    return figures


def channel(peak: float, rows: int, end: float) -> dict[str, Array]:
    """Schäfer and Turek's cylinder."""
    settings = [f"grid={{cells=[{rows * 220 // 41},{rows}],upper=[2.2,0.41]}}", one_fluid(1e-3), f"time.end={end}"]
    settings += [
        "boundary={right.kind='outflow',top.kind='wall',bottom.kind='wall'}",
        f"boundary.left={{kind='inflow',u='4*{peak}*y*(0.41-y)/0.41^2'}}",
        "probe=[{name='a',point=[0.15,0.2]},{name='b',point=[0.25,0.2]}]",
        "solid={kind='circle',center=[0.2,0.2],radius=0.05,name='c'}",
    ]
    with run("resting_drop", *EMPTY, *settings) as result:
        return {name: series[:] for name, series in result["diagnostics"].items()}


def steady() -> Figures:
    """The pressure on the surface needs 40 cells across the cylinder to be within 1 %, and the drag 20."""
    coarse, fine = channel(0.3, 82, 8), channel(0.3, 164, 8)
    return [
        ("drag", 500 * coarse["force_x_c"][-1] / 5.5795 - 1, 5e-3),
        ("pressure at twice the cells", (fine["p_a"] - fine["p_b"])[-1] / 0.11752 - 1, 1e-2),
    ]


def shedding() -> Figures:
    series = channel(1.5, 164, 7)
    times, drag, lift = (series[name][series["time"] > 6] for name in ("time", "force_x_c", "force_y_c"))
    rising = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))
    zeros = times[rising] - lift[rising] * np.diff(times)[rising] / np.diff(lift)[rising]

    def beyond(value: float, least: float, most: float) -> float:
        return value / min(max(value, least), most) - 1

    return [
        ("drag", beyond(20 * drag.max(), 3.22, 3.24), 6e-3),
        ("lift", beyond(20 * lift.max(), 0.99, 1.01), 3e-2),
        ("Strouhal", beyond(0.1 / np.diff(zeros).mean(), 0.295, 0.305), 0),
    ]


def pool() -> Figures:
    settings = ["grid.cells=[64,64]", fluids((1000, 1e-3), (1.2, 1.8e-5), 0, 9.81), "time.end=3", "output.frames=1"]
    settings += ["shape={kind='half_plane',point=[0,0.467],normal=[0,1]}"]
    with run("resting_drop", *settings, "solid={kind='circle',center=[0.43,0.52],radius=0.16,name='c'}") as result:
        speed, lift = result["diagnostics/max_speed"][:].max(), result["diagnostics/force_y_c"][-1]
    wet = 0.16**2 * acos(0.053 / 0.16) - 0.053 * sqrt(0.16**2 - 0.053**2)
    return [("speed", speed, 1e-11), ("buoyancy", lift / 9.81 / (998.8 * wet + 1.2 * pi * 0.16**2) - 1, 2e-3)]


def fitted_circle(result: h5py.File, frame: int) -> tuple[float, float, float]:
    """The centre and radius of the contour, away from the solid. On a circle, |x − c| = R − ψ."""
    psi, spacing = result["psi"][frame], result.attrs["spacing"]
    near = (abs(psi) < spacing) & (result["solid"][frame] < -2 * spacing)
    x, y = (it[near] for it in np.meshgrid(result["x"][:], result["y"][:]))
    terms = np.column_stack([2 * x, 2 * y, np.ones_like(x), -2 * psi[near]])
    a, b, rest, _ = np.linalg.lstsq(terms, x * x + y * y - psi[near] ** 2, rcond=None)[0]
    return a, b, sqrt(rest + a * a + b * b)


def on_a_slope(slope: float, angle: float, pair: str = "", slips: bool = False) -> Figures:
    normal, theta = [-sin(radians(slope)), cos(radians(slope))], radians(angle)
    settings = [
        "grid={cells=[80,80],lower=[-1.25,-1.25],upper=[1.25,1.25]}",
        PAIRS[pair],
        "time.end=20",
        "output.frames=4",
    ]
    settings += ["shape={kind='circle',center=[0,0],radius=0.5}"]
    solid = f"solid={{kind='half_plane',point=[0,0],normal={normal},contact_angle={angle},slip={str(slips).lower()}}}"
    with run("resting_drop", *settings, solid) as result:
        before, after = fitted_circle(result, -2), fitted_circle(result, -1)
    crept = 32 * ((after[0] - before[0]) * normal[1] - (after[1] - before[1]) * normal[0])
    exact = sqrt(pi / 8 / (theta - sin(theta) * cos(theta)))
    return [("radius", after[2] / exact - 1, 1e-2), ("cells crept", crept, 0.05)]


def on_a_cylinder(angle: float, exact: float, pair: str) -> Figures:
    settings = ["grid={cells=[64,80],lower=[-1.2,-0.8],upper=[0.8,1.7]}", PAIRS[pair], "time.end=20", "output.frames=4"]
    settings += [f"shape={{kind='circle',center={[-sin(0.4) / sqrt(2), cos(0.4) / sqrt(2)]},radius=0.5}}"]
    solid = f"solid={{kind='circle',center=[0,0],radius=0.5,contact_angle={angle}}}"
    with run("resting_drop", *settings, solid) as result:
        before, after = fitted_circle(result, -2), fitted_circle(result, -1)
    crept = 16 * (atan2(*after[:2]) - atan2(*before[:2]))
    return [("radius", after[2] / exact - 1, 1e-2), ("cells crept", crept, 0.05)]


def turned_box() -> Figures:
    """The first bubble of Hysing and others in a box of solids that is turned by 30°, against the plain box."""

    def turn(x: float, y: float) -> list[float]:
        return [x * cos(pi / 6) - y * sin(pi / 6), x * sin(pi / 6) + y * cos(pi / 6)]

    shared = fluids((100, 1), (1000, 10), 24.5, 0.98), "time.end=3", "output.frames=1"
    plain = "grid={cells=[64,128],upper=[1,2]}", "boundary={top.kind='wall',bottom.kind='wall'}"
    with run("resting_drop", *shared, *plain, "shape={kind='circle',center=[0.5,0.5],radius=0.25}") as result:
        times, expected = result["diagnostics/time"][:], result["diagnostics/velocity_y"][:]
    walls = [(0, 0, 1, 0, "true"), (1, 0, -1, 0, "true"), (0, 0, 0, 1, "false"), (0, 2, 0, -1, "false")]
    solids = [f"{{kind='half_plane',point={turn(x, y)},normal={turn(u, v)},slip={slip}}}" for x, y, u, v, slip in walls]
    settings = ["grid={cells=[128,160],lower=[-1.05,-0.1],upper=[0.95,2.4]}", f"solid=[{','.join(solids)}]"]
    settings += [f"shape={{kind='circle',center={turn(0.5, 0.5)},radius=0.25}}", f"fluids.gravity={turn(0, -0.98)}"]
    with run("resting_drop", *shared, *settings) as result:
        series = result["diagnostics"]
        rise = np.dot(turn(0, 1), [series["velocity_x"][:], series["velocity_y"][:]])
        found = np.interp(times, series["time"][:], rise)
    return [("speed of rise", abs(found - expected).max() / expected.max(), 4e-3)]


def obstacle() -> Figures:
    with run("obstacle", "output.frames=1") as result:
        volume = result["diagnostics/sharp_volume"][:]
        kinds = ("kinetic", "potential", "surface", "dissipated")
        energies = np.array([result[f"diagnostics/{kind}_energy"][:] for kind in kinds])
    total = energies.sum(axis=0)
    return [("volume", drift(volume), 1e-9), ("energy gained", (total.max() - total[0]) / energies[0].max(), 2.5e-4)]


BENCHMARKS: Benchmarks = {
    "couette": couette,
    "arrays": arrays,
    "steady": steady,
    "shedding": shedding,
    "pool": pool,
    "slope-30-slipping": partial(on_a_slope, 45, 30, slips=True),
    **{
        f"slope-{angle}{pair}": partial(on_a_slope, slope, angle, pair)
        for pair in ("", "-drop")
        for slope, angle in ((45, 30), (20, 60), (183, 120), (110, 150))
    },
    **{
        f"cylinder-{angle}{pair}": partial(on_a_cylinder, angle, radius, pair)
        for pair in ("", "-drop")
        for angle, radius in ((30, 0.63736), (60, 0.55966), (120, 0.46693), (150, 0.45418))
    },
    "turned-box": turned_box,
    "obstacle": obstacle,
}
