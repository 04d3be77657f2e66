"""Gaussian kernels, and kernel-weighted sums over a lattice, one axis at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product

import numpy as np

from cate_engine.arrays import Floats

Term = tuple[int, ...]  # a monomial's exponents, one a variable
Moments = dict[Term, Floats]
Kernel = Callable[[Floats], Floats]

_MOST_PRODUCT_POINTS = 300_000


def gaussian(u: Floats, order: int = 2) -> Floats:
    """The Gaussian kernel of order 2, 4 or 6, without its factor 1 / sqrt(2 pi)."""
    square = u * u
    # Cut off long before underflow: arithmetic on subnormal numbers is very slow.
    bell = np.exp(-0.5 * np.minimum(square, 64)) * (square < 64)
    if order == 4:
        return bell * (3 - square) / 2
    if order == 6:
        return bell * (15 - 10 * square + square * square) / 8
    return bell


@cache
def terms(dimension: int, degree: int) -> tuple[Term, ...]:
    """All monomials up to a total degree: the constant, then the first variable, and so on."""
    every = (term[::-1] for term in product(range(degree + 1), repeat=dimension))
    return tuple(sorted((term for term in every if sum(term) <= degree), key=sum))


def times(first: Term, second: Term) -> Term:
    return tuple(a + b for a, b in zip(first, second, strict=True))


def power_tables(
    at: Sequence[Floats], axes: Sequence[Floats], bandwidth: Floats, kernel: Kernel, degree: int
) -> list[list[Floats]]:
    """For each axis and p up to `degree`, the (point, node) matrix of K(u) u^p."""
    tables = []
    for points, nodes, width in zip(at, axes, bandwidth, strict=True):
        u = (nodes - points[:, None]) / width
        powers = [kernel(u)]
        for _ in range(degree):
            powers.append(powers[-1] * u)
        tables.append(powers)
    return tables


def contract(fields: Floats, tables: list[list[Floats]], degree: int) -> Moments:
    """Sum (F, nodes...) fields against K(u) times each monomial, giving (F, points...) arrays."""
    partial: Moments = {(): fields}
    for powers in tables:
        partial = {
            (*term, p): np.tensordot(summed, powers[p], axes=(1, 1))
            for term, summed in partial.items()
            for p in range(degree - sum(term) + 1)
        }
    return partial


def moments_at(
    points: Floats,
    axes: Sequence[Floats],
    fields: Floats,
    bandwidth: Floats,
    kernel: Kernel,
    degree: int,
) -> Moments:
    """The same sums at any (G, d) points, as (F, G) arrays."""
    pieces = []
    for block in _blocks(points):
        at, places = zip(*(np.unique(axis, return_inverse=True) for axis in block.T), strict=True)
        sums = contract(fields, power_tables(at, axes, bandwidth, kernel, degree), degree)
        pieces.append({term: summed[(slice(None), *places)] for term, summed in sums.items()})
    return {term: np.hstack([piece[term] for piece in pieces]) for term in pieces[0]}


def _blocks(points: Floats) -> Iterator[Floats]:
    """Scattered points span a large product grid, so they are taken a few at a time."""
    if np.prod([len(np.unique(axis)) for axis in points.T]) <= _MOST_PRODUCT_POINTS:
        yield points
    else:
        size = int(_MOST_PRODUCT_POINTS ** (1 / points.shape[1]) / 2)
        yield from np.array_split(points, -(-len(points) // size))
