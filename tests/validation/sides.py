"""Open sides, waves, changing forces and hysteresis. docs/sides.md describes the benchmarks."""

from functools import partial

import h5py
import numpy as np
from harness import Array, Benchmarks, Figures, run
from real_drops import ROUND, fluids, inside
from two_phase import heights

G = 9.81


def surfaces(result: h5py.File, frames: slice = slice(None)) -> Array:
    return np.array([heights(psi, result["y"][:]) for psi in result["psi"][frames]])


def sloshing() -> Figures:
    """Against the linear modes, which are odd in x. The surface's even part is a real effect of second order."""
    half, depth, push = 0.5, 0.5, 0.005 * G
    numbers = (2 * np.arange(200) + 1) * np.pi / (2 * half)
    natural = np.sqrt(G * numbers * np.tanh(numbers * depth))
    forcing = 0.8 * natural[0]
    settings = [
        "grid.cells=[64,64]",
        fluids((1000, 0), (0.01, 0), 0),
        f"fluids.gravity=['-{push}*sin({forcing}*t)',{-G}]",
    ]
    with run("shaken_tank", *settings, f"time.end={20 * np.pi / forcing}", "output.frames=200") as result:
        found, times, xs = surfaces(result) - depth, result["time"][:][:, None], result["x"][:]
    sizes = -2 * push / G * (-1.0) ** np.arange(200) / (half * numbers**2) * natural**2 / (natural**2 - forcing**2)
    exact = (sizes * (np.sin(forcing * times) - forcing / natural * np.sin(natural * times))) @ np.sin(
        np.outer(numbers, xs)
    )
    return [("odd part", abs((found - found[:, ::-1]) / 2 - exact).max() / abs(exact).max(), 2e-2)]


def faraday() -> Figures:
    """Against Mathieu's equation, which is integrated for the same start."""
    number, steps = 2 * np.pi / 0.05, 100_000
    with run(
        "faraday", fluids((998, 0), (1.2, 0), 0.072), "fluids.gravity=[0,'-9.81*(1+0.3*sin(74*t))']", "time.end=1"
    ) as result:
        times = result["time"][:]
        found = 2 * np.mean(surfaces(result) * np.cos(number * result["x"][:]), axis=1)
    height, speed, exact = 1e-4, 0.0, [1e-4]
    for time in (np.arange(steps) + 0.5) / steps:
        restoring = 996.8 * G * (1 + 0.3 * np.sin(74 * time)) * number + 0.072 * number**3
        height += speed / (2 * steps)
        speed -= restoring * np.tanh(number * 0.025) / 999.2 * height / steps
        height += speed / (2 * steps)
        exact.append(height)
    expected = np.interp(times, np.linspace(0, 1, steps + 1), exact)
    return [("height", abs(found - expected).max() / abs(expected).max(), 3.5e-2)]


def bucket() -> Figures:
    rate, radius = 4, 0.3
    grid, shape = "grid={cells=[64,64],upper=[0.3,0.3]}", inside(f"0.14 + {rate**2} * (x^2 - 0.045) / (2*{G}) - y")
    forces = f"fluids.gravity=[0,{-G}]", f"fluids.acceleration=['{rate**2}*x',0]"
    with run("shaken_tank", grid, ROUND, shape, *forces, "boundary.right.kind='wall'", "time.end=10") as result:
        return [("speed", result["diagnostics/max_speed"][:].max() / (rate * radius), 5e-8)]


def wave_tank() -> Figures:
    settings = "grid={cells=[2620,60],upper=[26.2,0.6]}", "boundary.left.height=0.02", "boundary.right.absorb=7.48"
    with run("wave_tank", *settings, "time.end=36.36", "output.frames=288") as result:
        found, xs = np.ptp(surfaces(result, slice(-32, None)), axis=0) / 0.02, result["x"][:]
    wave = found[(xs > 11) & (xs < 14.74)]
    reflection = np.ptp(wave) / (wave.max() + wave.min())
    return [("height", abs(found[xs < 18.7] - 1).max(), 3e-2), ("reflection", reflection, 2.5e-2)]


def threshold() -> Figures:
    """A half disc holds 5 % below the weight that its hysteresis bears, and slides 5 % above it."""
    moved = []
    for share in (0.95, 1.05):
        settings = ["grid={cells=[96,32],upper=[6,2]}", inside("1 - hypot(x - 2, y)"), fluids((1, 0.1), (0.01, 0.001))]
        settings += [f"fluids.gravity=['{share * 0.4355 / 0.99} * min(1, t/40)',0]", "time.end=100", "output.frames=1"]
        with run("resting_drop", *settings, "boundary.bottom={kind='wall',contact_angle=[70,110]}") as result:
            times, places = result["diagnostics/time"][:], result["diagnostics/centroid_x"][:]
        moved.append(16 * (places[-1] - np.interp(80, times, places)))
    return [("cells moved below it", moved[0], 1e-3), ("cells short of 1 above it", max(0, 1 - moved[1]), 0)]


def carried_out(drop: tuple[float, float], stream: tuple[float, float], limits: tuple[float, float]) -> Figures:
    settings = ["grid={cells=[96,48],upper=[2,1]}", inside("0.25 - hypot(x - 0.7, y - 0.43)"), fluids(drop, stream)]
    settings += ["boundary={left={kind='inflow',u=1},right={kind='outflow'}}", "velocity={u=1,v=0}"]
    with run("resting_drop", *settings, "time.end=1.8", "output.frames=150") as result:
        volume, speed = result["diagnostics/sharp_volume"][:], result["diagnostics/velocity_x"][:]
        upstream = result["p"][:, :, 0].mean(axis=1)
    return [
        ("speed", abs(speed[volume > volume[0] / 50] - 1).max(), limits[0]),
        ("pressure over σ/R", np.ptp(upstream) / 4, limits[1]),
    ]


BENCHMARKS: Benchmarks = {
    "sloshing": sloshing,
    "faraday": faraday,
    "bucket": bucket,
    "threshold": threshold,
    "drop-leaves": partial(carried_out, (1, 0.01), (0.001, 0.0002), (8e-4, 2.5e-6)),
    "bubble-leaves": partial(carried_out, (0.001, 0.0002), (1, 0.01), (5e-4, 3e-4)),
    "wave-tank": wave_tank,
}
