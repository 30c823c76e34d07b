"""Threads may share a velocity, a shape and a plan."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from meniscus import Grid, InputError, Interface, Quantity, Shape, Velocity

FLOWS = {
    "formulas": lambda: Velocity.expressions("sin(pi*x)^2*sin(2*pi*y)*cos(t)", "-sin(pi*y)^2*sin(2*pi*x)*cos(t)"),
    "function": lambda: Velocity.function(lambda x, y, t: ((y - 0.5) * np.cos(t), 0.5 - x)),
}


@pytest.mark.parametrize("kind", FLOWS)
def test_jobs_that_share_a_velocity_and_a_shape_get_what_they_would_alone(kind: str) -> None:
    velocity, shape = FLOWS[kind](), Shape.expression("0.15 - hypot(x - 0.5, y - 0.7)")

    def job(number: int) -> bytes:
        own = shape.union(Shape.circle((0.5, 0.3), 0.1))
        interface = Interface(Grid((32 + number % 3, 32 + number % 3)), own)
        interface.advance(0.2, velocity)
        return interface.field("psi").tobytes()

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(job, range(24))) == [job(number) for number in range(3)] * 8


def test_jobs_that_share_a_plan_get_their_own_fields() -> None:
    interfaces = [Interface(Grid((96, 96)), Shape.circle((0.3 + 0.05 * k, 0.5), 0.2)) for k in range(8)]
    plan = interfaces[0].plan([Quantity.ALPHA])

    def is_right(interface: Interface) -> bool:
        values, expected = np.empty((96, 96)), interface.field("alpha")
        for _ in range(50):
            interface.fill(plan, [values])
        return np.array_equal(values, expected)

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(is_right, interfaces))


def test_a_velocity_cannot_step_with_itself_and_fails_only_its_own_thread() -> None:
    inner = Interface(Grid((16, 16)), Shape.circle((0.5, 0.5), 0.3))
    velocity = Velocity.function(lambda x, y, t: (inner.step(1, velocity), 0))
    with pytest.raises(InputError, match="velocity is in use"):
        inner.clone().advance(0.1, velocity)

    late = Velocity.function(lambda x, y, t: (0.1, 0) if t < 5 else {}[t])
    interfaces = [inner.clone() for _ in range(8)]
    for interface in interfaces[::2]:
        interface.set_time(10)
    with ThreadPoolExecutor(8) as pool:
        jobs = [pool.submit(interface.advance, 0.5, late) for interface in interfaces]
    assert [type(job.exception()) for job in jobs] == [KeyError, type(None)] * 4
