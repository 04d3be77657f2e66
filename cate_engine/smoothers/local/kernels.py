"""Gaussian kernels, and kernel-weighted sums over a lattice, one axis at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any, Self

import numpy as np

from cate_engine.arrays import Floats, Integers

Term = tuple[int, ...]  # a monomial's exponents, one a variable
Moments = dict[Term, Floats]

_MOST_PRODUCT_POINTS = 300_000
_BLOCK_POINTS = 32
_BLOCK_CELLS = 20_000
_GAUSSIAN_REACH = 8  # long before underflow: arithmetic on subnormal numbers is very slow


@dataclass(frozen=True)
class Kernel:
    """A weight by distance in bandwidths, which is zero beyond `reach`."""

    weight: Callable[[Floats], Floats]
    reach: float


def gaussian(order: int = 2, power: int = 1) -> Kernel:
    """A power of the Gaussian kernel of order 2, 4 or 6, without its factor 1 / sqrt(2 pi)."""
    # A row far out in the tail can still steer a polynomial's terms, so all powers reach as far.
    limit = _GAUSSIAN_REACH**2

    def weight(u: Floats) -> Floats:
        square = u * u
        bell = np.minimum(square, limit)
        bell *= -0.5 * power
        np.exp(bell, out=bell)
        bell *= square < limit
        if order == 4:
            bell *= ((3 - square) / 2) ** power
        elif order == 6:
            bell *= ((15 - 10 * square + square * square) / 8) ** power
        return bell

    return Kernel(weight, _GAUSSIAN_REACH)


@cache
def terms(dimension: int, degree: int) -> tuple[Term, ...]:
    """All monomials up to a total degree: the constant, then the first variable, and so on."""
    every = (term[::-1] for term in product(range(degree + 1), repeat=dimension))
    return tuple(sorted((term for term in every if sum(term) <= degree), key=sum))


@cache
def times(first: Term, second: Term) -> Term:
    return tuple(a + b for a, b in zip(first, second, strict=True))


@dataclass(frozen=True, eq=False)
class PowerTable:
    """Along one axis, the (point, node) matrices of K(u) u^p for each p up to a degree.

    Points and nodes both rise, so the matrices are banded. They are kept as blocks of a few points
    with the nodes in their reach, and a narrow kernel on a fine lattice costs little.
    """

    shape: tuple[int, int]
    blocks: list[tuple[slice, slice, Floats]]  # points, nodes, and their (powers, points, nodes)

    @classmethod
    def of(cls, points: Floats, nodes: Floats, width: float, kernel: Kernel, degree: int) -> Self:
        first = np.searchsorted(nodes, points - kernel.reach * width)
        last = np.searchsorted(nodes, points + kernel.reach * width, side="right")
        is_dense = 2 * np.mean(last - first) > len(nodes)
        step = max(_BLOCK_CELLS // len(nodes), _BLOCK_POINTS) if is_dense else _BLOCK_POINTS
        blocks: list[tuple[slice, slice, Floats]] = []
        for start in range(0, len(points), step):
            some = slice(start, start + step)
            near = slice(first[start], last[some][-1])
            u = (nodes[near] - points[some, None]) / width
            powers = np.empty((degree + 1, *u.shape))
            powers[0] = kernel.weight(u)
            for p in range(degree):
                np.multiply(powers[p], u, out=powers[p + 1])
            blocks.append((some, near, powers))
        return cls((len(points), len(nodes)), blocks)

    def sums(self, fields: Floats, degree: int) -> Floats:
        """(F, nodes, rest...) fields to (powers, F, rest..., points) sums."""
        moved = np.moveaxis(fields, 1, -1)
        flat = moved.reshape(-1, self.shape[1])
        summed = np.empty((degree + 1, len(flat), self.shape[0]))
        for some, near, powers in self.blocks:
            np.matmul(flat[:, near], powers[: degree + 1].swapaxes(1, 2), out=summed[:, :, some])
        return summed.reshape(degree + 1, *moved.shape[:-1], -1)

    def dense(self) -> Floats:
        """(powers, points, nodes)."""
        whole = np.zeros((len(self.blocks[0][2]), *self.shape))
        for some, near, powers in self.blocks:
            whole[:, some, near] = powers
        return whole


def power_tables(
    at: Sequence[Floats], axes: Sequence[Floats], bandwidth: Floats, kernel: Kernel, degree: int
) -> list[PowerTable]:
    """A table for each axis. `at` holds each axis's points in rising order."""
    return [PowerTable.of(*axis, kernel, degree) for axis in zip(at, axes, bandwidth, strict=True)]


def contract(fields: Floats, tables: Sequence[PowerTable], degree: int) -> Moments:
    """Sum (F, nodes...) fields against K(u) times each monomial, giving (F, points...) arrays."""
    partial: Moments = {(): fields}
    for table in tables:
        partial = {
            (*term, p): sums
            for term, summed in partial.items()
            for p, sums in enumerate(table.sums(summed, degree - sum(term)))
        }
    return partial


def distinct_along_axes(points: Floats) -> tuple[Sequence[Floats], Sequence[Integers]]:
    """Each axis's distinct values among (G, d) points, and every point's place among them."""
    at, places = zip(*(np.unique(axis, return_inverse=True) for axis in points.T), strict=True)
    return at, places


def moments_at(
    points: Floats,
    axes: Sequence[Floats],
    fields: Floats,
    bandwidth: Floats,
    kernel: Kernel,
    degree: int,
) -> Moments:
    """The same sums at any (G, d) points, as (F, G) arrays."""
    pieces: list[Moments] = []
    for block in _blocks(points):
        at, places = distinct_along_axes(block)
        sums = contract(fields, power_tables(at, axes, bandwidth, kernel, degree), degree)
        own: tuple[Any, ...] = (slice(None), *places)
        pieces.append({term: summed[own] for term, summed in sums.items()})
    if len(pieces) == 1:
        return pieces[0]
    return {term: np.hstack([piece[term] for piece in pieces]) for term in pieces[0]}


def _blocks(points: Floats) -> Iterator[Floats]:
    """Scattered points span a large product grid, so they are taken a few at a time."""
    if (
        len(points) ** points.shape[1] <= _MOST_PRODUCT_POINTS
        or np.prod([len(np.unique(axis)) for axis in points.T]) <= _MOST_PRODUCT_POINTS
    ):
        yield points
    else:
        size = int(_MOST_PRODUCT_POINTS ** (1 / points.shape[1]) / 2)
        yield from np.array_split(points, -(-len(points) // size))
