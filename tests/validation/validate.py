"""Prints each figure of the flow solver's benchmarks beside its limit, and exits with 1 if any is beyond it.

validate.py MENISCUS [PART_OF_A_NAME ...]
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import grading
import real_drops
import scalars
import sides
import solids
import two_phase

BENCHMARKS = {
    name: benchmark
    for page in (two_phase, real_drops, sides, solids, scalars, grading)
    for name, benchmark in page.BENCHMARKS.items()
}
# They miss their limits today, for these reasons. They count as failures all the same.
KNOWN_FAULTS = {
    **dict.fromkeys(
        ["sessile-60", "cap-150", "meniscus-140", "cylinder-30"],
        "a contact line at rest misses its angle by a little more than the limit allows",
    ),
    "bubble1-128": "the largest error of the mean velocity no longer falls from 64 cells on",
    "bubble2-128": "the skirts break into satellites, which the grid does not resolve",
    **dict.fromkeys(
        ["young", *(f"young-viscosity-{ratio}" for ratio in (0.001, 0.01, 0.1))],
        "the contour reads a velocity that is bilinear, and so lags the drop at second order",
    ),
}


def measure(name: str) -> tuple[str, bool]:
    """A benchmark's line, and whether it has passed."""
    try:
        figures = BENCHMARKS[name]()
    except RuntimeError as error:
        return str(error).strip().rpartition("\n")[2], False
    shown = (f"{what} {value:.2e} {'<=' if abs(value) <= limit else '>'} {limit:.1e}" for what, value, limit in figures)
    return ",  ".join(shown), all(abs(value) <= limit for _, value, limit in figures)


def main() -> int:
    names = [name for name in BENCHMARKS if not sys.argv[2:] or any(wanted in name for wanted in sys.argv[2:])]
    failed = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, (line, has_passed) in zip(names, pool.map(measure, names), strict=True):
            print(f"{name:24}", line, flush=True)
            failed += [name] * (not has_passed)
    print()
    for name in names:
        if name in KNOWN_FAULTS:
            print(f"known fault  {name}: {KNOWN_FAULTS[name]}" if name in failed else f"mended       {name}")
        elif name in failed:
            print(f"NEW FAULT    {name}")
    print(f"{len(names) - len(failed)} passed, {len(failed)} failed")
    return int(bool(failed) or not names)


if __name__ == "__main__":
    sys.exit(main())
