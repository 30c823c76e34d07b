"""Scalars, and properties that are formulas. docs/scalars.md describes the benchmarks."""

from functools import partial

import numpy as np
from harness import Benchmarks, Figures, run
from real_drops import fluids

SPHERE = "shape={kind='circle',center=[0,0],radius=1}"
WALLS = "boundary={bottom.kind='wall',top.kind='wall'}"


def young(viscosity: float, conductivity: float | None, slope: float, limit: float) -> Figures:
    """Young, Goldstein and Block's drop. Without a `conductivity`, no temperature is solved for."""
    window = "fine={lower=[0,-1.7],upper=[1.5,1.5]}"
    settings = [f"grid={{cells=[256,512],lower=[0,-16],upper=[16,16],axisymmetric=true,{window}}}", SPHERE]
    settings += [fluids((1, viscosity), (1, 1)), f"fluids.surface_tension='0.1+{slope}*{'T' if conductivity else 'y'}'"]
    if conductivity:
        settings += [f"scalar={{name='T',initial='y',capacity=1e-3,conductivity={{inside={conductivity},outside=1}}}}"]
        settings += ["boundary={bottom.values.T='y',top.values.T='y',right.values.T='y'}"]
    with run("resting_drop", *settings, "time.end=45", "output.frames=1") as result:
        times, places = result["diagnostics/time"][:], result["diagnostics/centroid_y"][:]
    exact = -2 * slope / (2 + 3 * viscosity) / (2 + (conductivity or 1))
    return [("speed", (places[-1] - np.interp(36, times, places)) / 9 / exact - 1, limit)]


def layers() -> Figures:
    """The speed of the contour, from the straight profile in each layer."""
    errors = []
    for below, above in ((1, 1), (1, 10), (1, 100), (100, 1)):
        settings = ["grid={cells=[32,32],periodic=[true,false]}", fluids((1, below), (1, above)), WALLS, "time.end=3"]
        settings += ["shape={kind='half_plane',point=[0,0.47],normal=[0,1]}", "fluids.surface_tension='1+0.01*x'"]
        with run("resting_drop", *settings, "output.frames=1") as result:
            u, y = result["u"][-1, :, 0], result["y"][:]
        exact = 0.01 / (below / 0.47 + above / 0.53)
        errors += [u[8] * 0.47 / y[8] / exact - 1, u[23] * 0.53 / (1 - y[23]) / exact - 1]
    return [("speed", max(map(abs, errors)), 2e-3)]


def dissolving() -> Figures:
    """The fixed bubble of Farsoiya and others (2021), at 25 cells a radius."""
    settings = ["grid={cells=[250,250],lower=[0,-5],upper=[10,5],axisymmetric=true}", SPHERE, fluids((1, 0), (1, 0), 0)]
    settings += [
        "scalar={name='c',initial={inside=1,outside=0},conductivity={inside=1,outside=0.1},partition=0.001}",
        "probe=[{name='a',point=[0.5,0]},{name='b',point=[1.5,0]}]",
    ]
    with run("resting_drop", *settings, "time.end=24.364", "output.frames=1") as result:
        inside, outside = result["diagnostics/c_a"][-1], result["diagnostics/c_b"][-1]
    return [("loss inside", (1 - inside) / (1 - 0.98753) - 1, 2.5e-3), ("outside", outside / 5.4127e-4 - 1, 2e-3)]


def channel(law: str, index: float, yielding: float, limit: float) -> Figures:
    settings = ["grid={cells=[8,32],lower=[0,-1],upper=[0.5,1],periodic=[true,false]}", "shape=[]", WALLS]
    settings += [fluids((1, 1), (1, 1), 0), f"fluids.outside.viscosity='{law}'", "fluids.pressure_gradient=[-1,0]"]
    with run("resting_drop", *settings, "time.end=10", "output.frames=1") as result:
        u, y, power = result["u"][-1, :, 0], result["y"][:], 1 + 1 / index
    exact = ((1 - yielding) ** power - np.maximum(abs(y) - yielding, 0) ** power) / power
    return [("profile", abs(u - exact).max() / exact.max(), limit)]


def cavity(rayleigh: float, cells: int, nusselt: float) -> Figures:
    """Against the mean Nusselt number of de Vahl Davis (1983)."""
    settings = [f"grid.cells=[{cells},{cells}]", "shape=[]", fluids((1, 0.71), (1, 0.71), 0), WALLS, "time.end=0.4"]
    settings += ["scalar={name='T',conductivity=1}", f"fluids.acceleration=[0,'{0.71 * rayleigh}*T']"]
    settings += ["boundary.left={kind='wall',values.T=0.5}", "boundary.right={kind='wall',values.T=-0.5}"]
    with run("resting_drop", *settings, "output.frames=1") as result:
        return [("Nusselt number", result["diagnostics/flux_T_left"][-1] / nusselt - 1, 7e-3)]


BENCHMARKS: Benchmarks = {
    "young": partial(young, 1, None, 0.066, 2e-3),
    # A bubble gets a gentler slope, so that it goes no further than the drop does.
    **{
        f"young-viscosity-{it:g}": partial(young, it, None, 0.066 * min(1, (2 + 3 * it) / 5), 2e-3)
        for it in (1e-3, 0.01, 0.1, 10, 100)
    },
    "young-conducting": partial(young, 1, 10, 0.02, 2e-2),
    "young-insulating": partial(young, 1, 0.1, 0.02, 2e-2),
    "layers": layers,
    "dissolving": dissolving,
    "thinning": partial(channel, "(shear+1e-6)^(-0.5)", 0.5, 0, 6e-3),
    "thickening": partial(channel, "(shear+1e-6)^0.5", 1.5, 0, 2e-3),
    "bingham": partial(channel, "1+0.3/(shear+1e-4)", 1, 0.3, 5e-3),
    "cavity-1e4": partial(cavity, 1e4, 64, 2.243),
    "cavity-1e5": partial(cavity, 1e5, 96, 4.519),
}
