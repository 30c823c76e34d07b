"""Two fluids in the plane. docs/flow.md describes the benchmarks."""

from functools import partial

import numpy as np
from harness import ROOT, ROUND_OFF, Array, Benchmarks, Figures, drift, run


def reference(name: str) -> Array:
    return np.loadtxt(ROOT / f"tests/data/reference/{name}.csv", delimiter=",").T


def resting_drop() -> Figures:
    with run("resting_drop", "output.frames=1") as result:
        capillary = result["diagnostics/max_speed"][:] * np.sqrt(0.8 / 12000)
    return [("peak Ca", capillary.max(), 2e-7), ("Ca at the end", capillary[-500:].max(), 1e-10)]


def translating_drop(cells: int, limit: float) -> Figures:
    fluids = [f"fluids.{side}.viscosity='sqrt(0.4 / 12000)'" for side in ("inside", "outside")]
    shape = ["shape.0.center=[0.5,0.5]", "shape.0.radius=0.2", f"grid.cells=[{cells},{cells}]"]
    stream = ["grid.periodic=[true,true]", "velocity={u=1,v=0}", "time.end=0.4", "output.frames=80"]
    with run("resting_drop", *fluids, *shape, *stream) as result:
        return [("|u - U|", np.hypot(result["u"][:] - 1, result["v"][:]).max(), limit)]


def bubble(case: int, cells: int, limits: tuple[float, float]) -> Figures:
    times, centroid, velocity = reference(f"rising-bubble-{case}")[:3]
    settings = f"grid.cells=[{cells // 2},{2 * cells}]", "output.frames=1"
    with run(["bubble", "bubble2"][case - 1], *settings) as result:
        series = {name: values[:] for name, values in result["diagnostics"].items()}
    dy, dv = (
        abs(np.interp(times, series["time"], series[name]) - exact).max()
        for name, exact in (("centroid_y", centroid), ("velocity_y", velocity))
    )
    kept = [(name, drift(series[name]), ROUND_OFF) for name in ("area", "sharp_volume")]
    return [("centroid", dy, limits[0]), ("rise velocity", dv, limits[1]), *kept]


def heights(psi: Array, ys: Array) -> Array:
    """Of the contour over each column, on the cubic through four cells."""
    found = []
    for column in psi.T:
        j = int(np.flatnonzero(np.diff(column > 0))[0])
        found.append(np.polyfit(column[j - 1 : j + 3], ys[j - 1 : j + 3], 3)[-1])
    return np.array(found)


def capillary_wave(upper: str, cells: int, limit: float) -> Figures:
    frequency = {"equal": 11.1367, "air-water": 15.7402}[upper]
    air = ["fluids.outside={density=1.2e-3,viscosity='0.0182571749236 * 1.8e-5 / 1.003e-3'}"] * (upper != "equal")
    settings = [f"grid.cells=[{cells},{2 * cells}]", f"time.end={25 / frequency}", "output.frames=100"]
    with run("capillary_wave", *air, *settings) as result:
        xs, ys, phases = result["x"][:], result["y"][:], result["time"][:] * frequency
        amplitudes = np.array([2 * np.mean(heights(psi, ys) * np.cos(2 * np.pi * xs)) for psi in result["psi"]])
    errors = abs(amplitudes) - np.interp(phases, *reference(f"capillary-wave-{upper}"))
    return [("amplitude", np.sqrt(np.mean(errors**2)) / 0.01, limit)]


def fit_oscillation(times: Array, energy: Array, exact: float) -> tuple[float, float]:
    """b and c of a·exp(−bt)(1 − cos ct), with c near `exact`."""

    def misfit(damping: float, frequency: float) -> float:
        wave = np.exp(-damping * times) * (1 - np.cos(frequency * times))
        return float(np.linalg.lstsq(wave[:, None], energy, rcond=None)[1][0])

    damping, frequency = 0.0, exact
    for width in 0.5 ** np.arange(16):
        frequency = min(frequency + np.linspace(-0.02, 0.02, 25) * exact * width, key=partial(misfit, damping))
        damping = min(damping + np.linspace(-0.02, 0.02, 25) * exact * width, key=partial(misfit, frequency=frequency))
    return damping, frequency


def oscillating_drop() -> Figures:
    fluids = ["fluids.inside={density=1,viscosity=0}", "fluids.outside={density=1e-3,viscosity=0}"]
    shape = "shape=[{kind='expression',inside='0.1 * (1 + 0.05 * cos(2 * atan2(y, x))) - hypot(x, y)'}]"
    with run("resting_drop", *fluids, shape, "grid={cells=[64,64],upper=[0.5,0.5]}", "time.end=1") as result:
        times, energy = result["diagnostics/time"][:], result["diagnostics/kinetic_energy"][:]
    exact = 2 * np.sqrt(6 / (1.001 * 0.1**3))
    damping, frequency = fit_oscillation(times, energy, exact)
    return [("frequency", abs(frequency / exact - 1), 3e-3), ("damping", abs(damping), 0.02)]


BENCHMARKS: Benchmarks = {
    "resting-drop": resting_drop,
    "translating-64": partial(translating_drop, 64, 5e-5),
    "translating-128": partial(translating_drop, 128, 2.5e-5),
    "bubble1-64": partial(bubble, 1, 64, (3e-4, 8e-4)),
    "bubble1-128": partial(bubble, 1, 128, (1e-4, 3e-4)),
    "bubble2-64": partial(bubble, 2, 64, (3.5e-3, 8e-3)),
    "bubble2-128": partial(bubble, 2, 128, (3e-3, 4e-3)),
    # Here the larger error must stay below Basilisk's at 128 cells across, as docs/performance.md claims.
    "bubble1-68": partial(bubble, 1, 68, (2e-4, 5.2e-4)),
    "bubble1-72": partial(bubble, 1, 72, (4e-4, 5.2e-4)),
    "bubble2-96": partial(bubble, 2, 96, (2.7e-3, 2.7e-3)),
    "wave-equal-64": partial(capillary_wave, "equal", 64, 2.2e-3),
    "wave-air-32": partial(capillary_wave, "air-water", 32, 1.5e-2),
    "oscillating-drop": oscillating_drop,
}
