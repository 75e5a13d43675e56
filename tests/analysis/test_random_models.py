import pytest

import netcert
from tests.analysis.random_models import falsehood, is_decided, random_case


@pytest.mark.parametrize("seed", range(60))
def test_random_models_get_a_true_and_tight_answer(seed):
    case = random_case(seed, most_states=8)
    for ask in (netcert.stability, netcert.h2, netcert.hinf):
        result = ask(case.system)
        assert falsehood(case, result) is None
        assert is_decided(result)


def test_newton_steps_that_grow_at_first_are_not_taken_for_a_stall():
    result = netcert.hinf(random_case(4972).system)
    assert result.upper == pytest.approx(4.615306172, rel=1e-3)
