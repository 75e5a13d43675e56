"""The kernels for one small matrix against NumPy, at sizes on both sides of every edge."""

import numba
import numpy as np
import pytest

from netcert.solvers.ipm import cone_kernels, packs, tile_kernels
from netcert.solvers.ipm.native import at
from netcert.solvers.ipm.packs import PACK

SIZES = [1, 2, 3, 4, 5, 7, 8, 9, 16, 17, 31, 65, cone_kernels.WIDEST_TILED_CONE + 1]
ROWS, COLUMNS = tile_kernels.BLOCK_ROWS, tile_kernels.BLOCK_COLUMNS


def positive(rng, size):
    return (R := rng.normal(size=(size, size))) @ R.T / size + np.eye(size)


def one_cone(size):
    """Only its size matters here. Unused memory is NaN, which no result may pick up."""
    long, short, values = np.array([0, size * size]), np.zeros(0, np.int32), np.zeros(0)
    cone = cone_kernels.Cones(
        np.array([size]), long, long, long, short, values, long, short, short, short, values
    )
    return cone, np.full(4 * (size + 2 * PACK) ** 2, np.nan)


@pytest.mark.parametrize("eliminate", [tile_kernels.eliminate, tile_kernels.eliminate_by_lapack])
@pytest.mark.parametrize("width", [*SIZES, *(ROWS + n for n in (0, 1, 5)), 2 * ROWS + COLUMNS + 13])
def test_elimination_leaves_the_factor_and_the_schur_complement(width, eliminate):
    M, stride = positive(np.random.default_rng(width), width), tile_kernels.stride_for(width)

    def eliminated(matrix, pivots):
        padded = np.full((width + 3, stride), np.nan)
        padded[:width, :width] = np.where(np.tri(width, dtype=bool).T, matrix, np.nan)
        passed = eliminate(padded.ravel(), width, pivots, stride)
        return np.triu(padded[:width, :width]) if passed else None

    for pivots in {0, 1, width // 2, width - 1, width}:
        rows = np.linalg.cholesky(M).T[:pivots]
        expected = np.vstack([rows, np.triu(M - rows.T @ rows)[pivots:]])
        np.testing.assert_allclose(eliminated(M, pivots), expected, atol=1e-12)
    assert eliminated(M - 1.001 * np.linalg.eigvalsh(M)[0] * np.eye(width), width) is None


@pytest.mark.parametrize("density", [0.03, 1])
@pytest.mark.parametrize("size", SIZES)
def test_the_product_and_the_inverse(size, density):
    rng, (cone, work) = np.random.default_rng(size), one_cone(size)
    X, Y, Z = (positive(rng, size) for _ in range(3))
    kept = np.triu(rng.random(Y.shape) < density)
    Y = Y * (kept | kept.T)
    out, factors = np.full((size, size), np.nan), (X.ravel(), Y.ravel(), Z.ravel())
    for own, weight, times in ((0.0, 2.0, 1), (3.0, -2.0, 2)):
        cone_kernels.add_symmetric_product(cone, out.ravel(), own, weight, factors, work, 0, 1)
        np.testing.assert_allclose(out, times * (X @ Y @ Z + Z @ Y @ X), atol=1e-11)
    assert cone_kernels.invert(cone, X.ravel(), out.ravel(), work, 0, 1)
    np.testing.assert_allclose(out, np.linalg.inv(X), atol=1e-12)


def test_packs_transpose_sum_and_round():
    @numba.njit
    def run(M, rows, transposed, rounded):
        packs.transpose(at(M, 0), at(rows, 0), at(transposed, 0), PACK)
        packs.store_singles(at(rounded, 0), PACK, packs.load(at(M, 0), 1))
        return packs.total(packs.load_singles(at(rounded, 0), PACK))

    rng = np.random.default_rng(0)
    M, rows = rng.normal(size=(20, PACK)), rng.integers(20, size=PACK)
    transposed, rounded = np.empty((PACK, PACK)), np.zeros(PACK)
    total = run(M.ravel(), PACK * rows, transposed.ravel(), rounded)
    np.testing.assert_array_equal(transposed, M[rows].T)
    singles = M.ravel()[1 : PACK + 1].astype(np.float32)
    np.testing.assert_array_equal(rounded.view(np.float32)[PACK:], singles)
    assert total == pytest.approx(singles.sum(dtype=float), abs=1e-14)
