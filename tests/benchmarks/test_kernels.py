import pytest

from support.kernel_cases import case_ids, cases


@pytest.fixture(scope="module")
def prepared():
    return dict(zip(case_ids(), cases(8192), strict=True))


@pytest.mark.benchmark(group="kernels, 8192 trials", max_time=0.1)
@pytest.mark.parametrize("name", case_ids())
def test_kernel(benchmark, prepared, name):
    _, kernel, arguments = prepared[name]
    benchmark(kernel, *arguments)
