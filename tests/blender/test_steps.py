import numpy as np
import pytest

from fractal_vapour.core import InputError
from fractal_vapour.scene.blender.steps import advance, finish, nap, next_turn


def test_waiting_for_a_worker_ends_a_slice():
    def steps():
        yield 0.1
        nap()
        yield 0.2
        yield 0.3

    assert advance(steps(), 1e9) == 0.2


def test_a_long_step_can_have_a_turn_to_itself():
    def steps():
        yield 0.1
        yield from next_turn(0.2, turns=2)
        yield 0.3
        return "done"

    work = steps()
    assert [advance(work, 1e9) for _ in range(3)] == [0.2, 0.2, "done"]


@pytest.mark.parametrize("run", [finish, lambda steps: advance(steps, 1)])
def test_running_out_of_memory_is_a_plain_message(run):
    def steps():
        yield np.empty(2**60, np.uint8).size

    with pytest.raises(InputError, match="not enough free memory"):
        run(steps())
