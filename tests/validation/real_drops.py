"""Bodies of revolution and contact angles. docs/flow.md describes the benchmarks."""

from collections.abc import Callable
from functools import partial

import numpy as np
from harness import ROUND_OFF, Array, Benchmarks, Figures, drift, run
from two_phase import fit_oscillation, heights

ROUND = "grid.axisymmetric=true"


def fluids(inside: tuple[float, float], outside: tuple[float, float], tension: float = 1, gravity: float = 0) -> str:
    pair = ",".join(
        f"{side}={{density={it[0]},viscosity={it[1]}}}" for side, it in (("inside", inside), ("outside", outside))
    )
    return f"fluids={{{pair},surface_tension={tension},gravity=[0,{-gravity}]}}"


# A drop and a bubble have the ratios of water and air, and enough viscosity not to jump off the wall.
PAIRS = {
    "": fluids((1, 0.1), (1, 0.1)),
    "-drop": fluids((1, 0.2), (1.2e-3, 3.6e-3)),
    "-bubble": fluids((1.2e-3, 3.6e-3), (1, 0.2)),
}


def inside(formula: str) -> str:
    return f"shape=[{{kind='expression',inside='{formula}'}}]"


def sphere() -> Figures:
    with run("resting_drop", ROUND, "grid.cells=[40,40]", "time.end=10", "output.frames=1") as result:
        pressure, series = result["p"][-1], result["diagnostics"]
        capillary = series["max_speed"][:].max() * np.sqrt(0.8 / 12000)
        jump = abs((pressure[0, 0] - pressure[-1, -1]) / 5 - 1)
        return [
            ("pressure", jump, 3e-8),
            ("peak Ca", capillary, 3e-7),
            ("volume", drift(series["sharp_volume"][:]), ROUND_OFF),
        ]


def lamb(viscosity: float) -> Figures:
    shape = inside("1 + 0.02 * (1.5 * y^2 / (x^2 + y^2) - 0.5) - hypot(x, y)")
    grid = "grid={cells=[96,96],upper=[3,3],axisymmetric=true}"
    with run("resting_drop", grid, shape, fluids((1, viscosity), (1e-3, viscosity / 1000)), "time.end=14") as result:
        times, energy = result["diagnostics/time"][:], result["diagnostics/kinetic_energy"][:]
    exact = 2 * np.sqrt(24 / (3 + 2e-3))
    damping, frequency = fit_oscillation(times, energy, exact)
    return [("frequency", abs(frequency / exact - 1), 2.5e-3), ("damping", abs(damping / (10 * viscosity) - 1), 5e-2)]


def bessel(order: int, x: float) -> float:
    angles = (np.arange(64) + 0.5) * np.pi / 64
    return float(np.mean(np.exp(x * np.cos(angles)) * np.cos(order * angles)))


def plateau() -> Figures:
    wave = np.pi / 4.5
    exact = np.sqrt(wave * bessel(1, wave) / bessel(0, wave) * (1 - wave**2))
    grid, shape = "grid={cells=[72,108],upper=[3,4.5],axisymmetric=true}", inside(f"1 + 0.002 * cos({wave} * y) - x")
    with run("resting_drop", grid, shape, fluids((1, 0), (1e-3, 0)), "time.end=10") as result:
        radii = heights(result["psi"][-1].T, result["x"][:])
        rate = np.arccosh(2 * np.mean(radii * np.cos(wave * result["y"][:])) / 0.002) / 10
    with run("resting_drop", grid, shape, fluids((1, 0.01), (1e-3, 1e-4)), "time.end=24") as result:
        bodies, volume = result["diagnostics/bodies"][-1], drift(result["diagnostics/sharp_volume"][:])
    return [
        ("growth rate", abs(rate / exact - 1), 5e-3),
        ("drops missing", max(0, 2 - bodies), 0),
        ("volume", volume, ROUND_OFF),
    ]


def terminal_speed(drag: Callable[[float], float], diameter: float, gravity: float, viscosity: float) -> float:
    """Of a bubble without weight, from C_D as a function of Re. The viscosity is the kinematic one."""
    speed = 1.0
    for _ in range(100):
        speed = np.sqrt(4 * gravity * diameter / (3 * drag(speed * diameter / viscosity)))
    return speed


def spherical_bubble() -> Figures:
    """At Re = 20 and We = 0.2, against the drag law of Mei, Klausner and Lawrence."""
    exact = terminal_speed(lambda re: 16 / re * (1 + 1 / (8 / re + (1 + 3.315 / np.sqrt(re)) / 2)), 2, 1, 0.14)
    grid, shape = "grid={cells=[96,288],upper=[8,24],axisymmetric=true}", inside("1 - hypot(x, y - 5)")
    with run("resting_drop", grid, shape, fluids((1e-3, 1.4e-4), (1, 0.14), 20, 1), "time.end=10") as result:
        return [("speed", result["diagnostics/velocity_y"][-1] / exact - 1, 5e-2)]


def cap_bubble() -> Figures:
    """At Re = 19, Eo = 39 and Mo = 0.065, against the drag law of Bhaga and Weber."""
    exact = terminal_speed(lambda re: (2.67**0.9 + (16 / re) ** 0.9) ** (1 / 0.9), 0.01216, 9.81, 0.118 / 875.5)
    with run("air_bubble", "output.frames=1") as result:
        return [("speed", result["diagnostics/velocity_y"][-1] / exact - 1, 4e-2)]


def contour(psi: Array, xs: Array, ys: Array) -> Array:
    """Where it crosses the lines between centres, as rows of x and y."""
    points = []
    for values, along, across, order in ((psi, xs, ys, 1), (psi.T, ys, xs, -1)):
        j, i = np.nonzero(np.diff(values > 0))
        share = values[j, i] / (values[j, i] - values[j, i + 1])
        points.append(np.column_stack([along[i] + share * (along[1] - along[0]), across[j]][::order]))
    return np.vstack(points)


def sessile(degrees: float, is_round: bool, pair: str, limit: float) -> Figures:
    angle = np.radians(degrees)
    settings = [
        "grid={cells=[64,40],upper=[2,1.25]}",
        "shape.0.radius=0.5",
        PAIRS[pair],
    ]
    settings += [
        f"boundary.bottom.contact_angle={degrees}",
        f"time.end={30 if pair else 15}",
        "output.frames=1",
    ]
    with run("resting_drop", *settings, *[ROUND] * is_round) as result:
        x, y = contour(result["psi"][-1], result["x"][:], result["y"][:]).T
        speeds, volume = result["diagnostics/max_speed"][:], drift(result["diagnostics/sharp_volume"][:])
    middle, rest = np.linalg.lstsq(np.column_stack([2 * y, np.ones_like(y)]), x**2 + y**2, rcond=None)[0]
    cosine = np.cos(angle)
    exact = 0.5 * (
        (2 / (2 - 3 * cosine + cosine**3)) ** (1 / 3)
        if is_round
        else np.sqrt(np.pi / 2 / (angle - np.sin(angle) * cosine))
    )
    error = np.sqrt(rest + middle**2) / exact - 1
    return [("radius", error, limit), ("speed left", speeds[-1] / speeds.max(), 1e-4), ("volume", volume, ROUND_OFF)]


def level(width: float, degrees: float, sides: tuple[str, ...]) -> tuple[Array, Array]:
    """Of a pool, in capillary lengths, with 16 cells to each."""
    grid = f"grid={{cells=[{round(16 * width)},48],upper=[{width},3]}}"
    walls = [f"boundary.{side}.contact_angle={degrees}" for side in sides]
    with run(
        "resting_drop", grid, inside("1.5 - y"), fluids((1.001, 1), (1e-3, 1e-3), gravity=1), *walls, "time.end=50"
    ) as result:
        return result["x"][:], heights(result["psi"][-1], result["y"][:])


def meniscus(degrees: float, limit: float) -> Figures:
    xs, ys = level(7, degrees, ("left",))
    at_wall = np.polyfit(xs[:4], ys[:4], 3)[-1]
    exact = np.sqrt(2 * (1 - np.sin(np.radians(degrees)))) * np.sign(90 - degrees)
    return [("height", (at_wall - ys[-1]) / exact - 1, limit)]


def capillary_rise(degrees: float, limit: float) -> Figures:
    """Between plates a capillary length apart, above an open bottom at the level of the pool outside."""
    grid = "grid={cells=[24,96],upper=[1,4]}"
    walls = ",".join(f"{side}={{kind='wall',contact_angle={degrees},slip_length=0.1}}" for side in ("left", "right"))
    sides = f"boundary={{{walls},bottom={{kind='outflow'}},top={{kind='outflow'}}}}"
    with run(
        "resting_drop", grid, inside("0.7 - y"), fluids((1.001, 0.1), (1e-3, 1e-3), gravity=1), sides, "time.end=50"
    ) as result:
        return [("rise", result["diagnostics/area"][-1] / (2 * np.cos(np.radians(degrees))) - 1, limit)]


def landing() -> Figures:
    """What the forces on the sides leave of the change of momentum, over the range of the momentum."""
    with run("landing_drop", "output={frames=1,forces=['bottom','top']}") as result:
        series = {name: values[:] for name, values in result["diagnostics"].items()}
    weight = 9.81 * (996.8 * series["sharp_volume"] + 1.2 * np.pi * 0.004**2 * 0.007)
    force, momentum = -series["force_y_bottom"] - series["force_y_top"] - weight, series["momentum_y"]
    impulse = np.cumsum(np.diff(series["time"]) * (force[1:] + force[:-1]) / 2)
    return [("momentum", abs(momentum[1:] - momentum[0] - impulse).max() / np.ptp(momentum), 1e-2)]


SESSILE_LIMITS = {
    ("sessile", ""): (3e-4, 3e-5, 4e-4, 1.2e-3),
    ("cap", ""): (1e-3, 1e-4, 2e-4, 2e-4),
    **{(name, pair): (1.5e-3,) * 4 for name in ("sessile", "cap") for pair in ("-drop", "-bubble")},
}
BENCHMARKS: Benchmarks = {
    "sphere": sphere,
    "lamb": partial(lamb, 0.002),
    "plateau": plateau,
    "bubble-round": spherical_bubble,
    "bubble-domed": cap_bubble,
    **{
        f"{name}-{degrees}{pair}": partial(sessile, degrees, name == "cap", pair, limit)
        for (name, pair), limits in SESSILE_LIMITS.items()
        for degrees, limit in zip((30, 60, 120, 150), limits, strict=True)
    },
    **{f"meniscus-{it[0]}": partial(meniscus, *it) for it in ((30, 4e-3), (60, 4e-3), (140, 4e-4))},
    **{f"rise-{it[0]}": partial(capillary_rise, *it) for it in ((30, 5e-4), (60, 2e-4))},
    "landing": landing,
}
