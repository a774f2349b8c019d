"""The eigenvalues of a product of matrices, small ones included."""

import itertools

import numpy as np

from ..checks import Array
from .frames import generic_frame
from .products import chains
from .scaled import LN2, Scaled, in_units, natural_units

_PASSES = 6
_SPLIT = 1e-14  # a frame has settled on a subspace when it leaves it by less than this in one pass
_MOST_FOR_MINORS = 6  # the dimension beyond which the matrices of minors are too large
_TIED = 1e-9  # moduli that are closer than this, relatively, count as equal

Eigenvalues = tuple[Array, Array]  # log moduli and unit phases


def _joined(parts: list[Eigenvalues]) -> Eigenvalues:
    logs, phases = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(-logs, kind="stable")
    return logs[order], phases[order]


def _eigenvalues(product: Scaled) -> Eigenvalues:
    """Return the eigenvalues of one matrix. Only those near the largest are accurate."""
    plain = product.balanced()
    values = np.linalg.eigvals(plain.digits[0]).astype(complex)
    with np.errstate(divide="ignore"):
        return np.log(np.abs(values)) + plain.powers.item() * LN2, np.sign(values)


def _coupled_groups(matrices: Array) -> list[Array]:
    """Return the groups of coordinates that all act on each other: the blocks of a triangular form."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(matrices.any(axis=0), connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def _by_qr(matrices: Array) -> Eigenvalues:
    """Split the product into blocks of similar size (a periodic Schur form), and multiply out each."""
    d = matrices.shape[1]
    triangles, frame = np.empty_like(matrices), generic_frame(d).T
    for _ in range(_PASSES):
        first = frame
        for n, matrix in enumerate(matrices):
            frame, triangles[n] = np.linalg.qr(matrix @ frame)
        turn = first.T @ frame
        cuts = [0, *(k for k in range(1, d) if np.abs(turn[k:, :k]).max() < _SPLIT), d]
        if len(cuts) > d:
            break
    factors = np.concatenate([triangles, turn[None]])
    blocks = map(slice, cuts, cuts[1:])
    return _joined([_eigenvalues(chains(Scaled.of(factors[:, block, block]))) for block in blocks])


def _minors(matrices: Array, size: int) -> Scaled:
    """Return the matrices of minors, whose eigenvalues are the products of `size` eigenvalues."""
    subsets = np.array(list(itertools.combinations(range(matrices.shape[1]), size)))
    signs, logs = np.linalg.slogdet(matrices[:, subsets[:, None, :, None], subsets[None, :, None, :]])
    powers = np.where(signs == 0, 0, np.ceil(logs / LN2))
    return Scaled(signs * np.exp(logs - powers * LN2), powers, is_graded=True)


def _by_minors(matrices: Array) -> Eigenvalues:
    """Find λ₁, λ₁λ₂, … as largest eigenvalues. This rotates nothing, so entries that are 0 stay so."""
    d, logs, phases = matrices.shape[1], np.empty(0), np.empty(0, complex)
    while len(logs) < d:
        product_logs, product_phases = _eigenvalues(chains(_minors(matrices, len(logs) + 1)))
        if product_logs.max() == -np.inf:
            break
        tied = np.flatnonzero(product_logs >= product_logs.max() - _TIED)[: d - len(logs)]
        logs = np.append(logs, product_logs[tied] - logs.sum())
        phases = np.append(phases, product_phases[tied] * np.sign(phases.prod().real))
    missing = (0, d - len(logs))
    return np.pad(logs, missing, constant_values=-np.inf), np.pad(phases, missing)


def _of_one_group(matrices: Array) -> Eigenvalues:
    d = matrices.shape[1]
    matrices = in_units(matrices, natural_units(matrices))
    product = chains(Scaled.of(matrices))
    if d == 1:
        return _eigenvalues(product)
    # Entries that drift too far apart for a float show a structure that rotations would round away.
    return _by_minors(matrices) if product.is_graded and d <= _MOST_FOR_MINORS else _by_qr(matrices)


def floquet(matrices: Array) -> Eigenvalues:
    """Return the log modulus and the unit phase of each eigenvalue of the product, largest first.

    Forming the product would round the small eigenvalues away.
    """
    return _joined([_of_one_group(matrices[:, group[:, None], group]) for group in _coupled_groups(matrices)])
