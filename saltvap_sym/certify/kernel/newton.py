"""Interval Newton operators (Neumaier, Interval Methods for Systems of Equations, chapters 4 and 5).

By the mean value theorem, a root x in a box X with the centre c satisfies f(c) + J · (x − c) = 0, for some J
in the Jacobian's enclosure over X. Each operator encloses the offsets x − c that solve such a system.
"""

from ...numeric.kernel.evaluation import run_forward
from ...numeric.kernel.interpreter import Machine
from ...numeric.kernel.intervals import (
    CONTINUOUS,
    EMPTY,
    ENTIRE,
    SINGULAR,
    ZERO,
    Interval,
    add,
    decorate,
    divide,
    excludes_zero,
    holds_zero,
    intersect,
    is_continuous,
    is_empty,
    is_zero,
    magnitude,
    midpoint,
    mignitude,
    multiply,
    negate,
    point,
    reciprocal,
    subtract,
    width,
)
from ...numeric.kernel.projections import solve_for_factor
from ...numeric.kernel.reals import EPSILON, INF, TINY
from .bisection import find_inner_point
from .layout import Jacobian, Linearisation, Matrices, copy_box

# Unknowns, beyond which dense matrices cost more than all else. All are then eliminated, by rows that are
# chosen.
LARGE = 100

UNUSABLE = 0  # the operator says nothing
DISJOINT = 1  # the box holds no root
ENCLOSED = 2  # the image holds the offset of every root in the box


def linearise(
    jacobian: Jacobian, machine: Machine, linear: Linearisation, box: list[Interval], share: float
) -> bool:
    """Enclose the slopes over the box, and the residuals at a centre that is this share of the way across it.

    Return whether all the residuals may be zero there.
    """
    slots, size = machine.slots, len(box)
    copy_box(box, 0, slots, 0, size)
    run_forward(machine, jacobian.code, 0, len(jacobian.code))
    for k in range(len(jacobian.entries)):
        slope = slots[jacobian.entries[k][2]]
        linear.slopes[k] = ENTIRE if is_empty(slope) else decorate(slope, CONTINUOUS)
    for i in range(size):
        linear.residuals[i] = slots[jacobian.residuals[i]]
    for j in range(size):
        linear.centre[j] = find_inner_point(box[j], share)
        slots[j] = point(linear.centre[j])
        linear.offsets[j] = subtract(box[j], slots[j])
    run_forward(machine, jacobian.code, 0, jacobian.residuals_stop)
    may_vanish = True
    for i in range(size):
        at_centre = slots[jacobian.residuals[i]]
        may_vanish = may_vanish and holds_zero(at_centre)
        # The mean value theorem needs an equation that is continuous over the whole box.
        linear.residuals[i] = decorate(at_centre, CONTINUOUS) if is_continuous(linear.residuals[i]) else EMPTY
    return may_vanish


def narrow_by_each_equation(jacobian: Jacobian, linear: Linearisation, sums: list[Interval]) -> bool:
    """Narrow the offsets by each equation alone, which needs no other to be valid.

    False if there is no root.
    """
    entries, offsets, first = jacobian.entries, linear.offsets, 0
    while first < len(entries):
        stop, before = first, linear.residuals[entries[first][0]]
        while stop < len(entries) and entries[stop][0] == entries[first][0]:
            sums[stop - first] = before
            before = add(before, multiply(linear.slopes[stop], offsets[entries[stop][1]]))
            stop += 1
        after = ZERO
        for k in range(stop - 1, stop - 1 if is_empty(before) else first - 1, -1):
            j = entries[k][1]
            offsets[j] = solve_for_factor(negate(add(sums[k - first], after)), linear.slopes[k], offsets[j])
            if is_empty(offsets[j]):
                return False
            after = add(after, multiply(linear.slopes[k], offsets[j]))
        first = stop
    return True


def _swap_in_best_pivot(system: list[Interval], size: int, k: int) -> None:
    """Bring to row k the row whose entry in column k is greatest, beside the rest of that row."""
    columns, best, most = size + 1, k, 0.0
    for i in range(k, size):
        if excludes_zero(system[i * columns + k]):
            largest = TINY
            for j in range(k, size):
                largest = max(largest, magnitude(system[i * columns + j]))
            if mignitude(system[i * columns + k]) / largest > 2.0 * most:
                best, most = i, mignitude(system[i * columns + k]) / largest
    for j in range(k, columns if best != k else k):
        system[k * columns + j], system[best * columns + j] = (
            system[best * columns + j],
            system[k * columns + j],
        )


def _eliminate(system: list[Interval], size: int, pivots: int, work: list[int]) -> bool:
    """Do Gaussian elimination on the first `pivots` unknowns. Return False if a pivot may be zero."""
    columns = size + 1
    for k in range(pivots):
        if size > LARGE:
            _swap_in_best_pivot(system, size, k)
        if not excludes_zero(system[k * columns + k]):
            return False
        inverse = reciprocal(system[k * columns + k])
        for j in range(k + 1, columns):
            if not is_zero(system[k * columns + j]):
                entry = system[k * columns + j] = multiply(system[k * columns + j], inverse)
                for i in range(k + 1, size):
                    if not is_zero(system[i * columns + k]):
                        loss = multiply(system[i * columns + k], entry)
                        system[i * columns + j] = subtract(system[i * columns + j], loss)
                        work[0] += 2
                work[0] += 1 + (size - k) // 8
    return True


def _invert_midpoint(
    system: list[Interval], linear: Linearisation, first: int, table: list[float], work: list[int]
) -> bool:
    """Put the inverse of the midpoint of system[first:, first:] in the table's right half.

    False if it has none. Any matrix would keep the operator sound. This one makes it sharp.
    """
    size = len(linear.offsets)
    count = size - first
    for i in range(count):
        scale = 0.0  # what the equation varies by over the box, by which pivots are chosen
        for j in range(count):
            entry = table[2 * count * i + j] = midpoint(system[(first + i) * (size + 1) + first + j])
            reach = magnitude(linear.offsets[first + j]) + EPSILON * abs(linear.centre[first + j])
            scale += abs(entry) * (reach if reach < INF else 1.0)
        scale = scale if TINY < scale < INF else 1.0
        for j in range(count):
            table[2 * count * i + j] /= scale
            table[2 * count * i + count + j] = 1.0 / scale if i == j else 0.0
    for k in range(count):
        best, top = k, 2 * count * k
        for i in range(k + 1, count):
            if abs(table[2 * count * i + k]) > abs(table[2 * count * best + k]):
                best = i
        pivot = table[2 * count * best + k]
        if not 0.0 < abs(pivot) < INF:
            return False
        for j in range(k, 2 * count):
            entry = table[2 * count * best + j] / pivot
            table[2 * count * best + j] = table[top + j]
            table[top + j] = entry
        for i in range(count):
            factor = table[2 * count * i + k]
            if i != k and factor != 0.0:
                for j in range(k, 2 * count):
                    table[2 * count * i + j] -= factor * table[top + j]
                work[0] += count // 8
    return True


def _precondition(matrices: Matrices, size: int, first: int, work: list[int]) -> bool:
    """Multiply system[first:, first:] by the inverse. Return False if the product is unbounded."""
    count, product = size - first, matrices.preconditioned
    for place in range(count * (count + 1)):
        product[place] = ZERO
    for k in range(count):
        for j in range(count + 1):
            entry = matrices.system[(first + k) * (size + 1) + first + j]
            if not is_zero(entry):
                for i in range(count):
                    term = multiply(point(matrices.inverse[2 * count * i + count + k]), entry)
                    product[i * (count + 1) + j] = add(product[i * (count + 1) + j], term)
                work[0] += 2 * count
    for place in range(count * (count + 1)):
        if not magnitude(product[place]) < INF:
            return False
    for i in range(count):
        matrices.noise[first + i] = width(product[i * (count + 1) + count])
    return True


def _bound_by_dominance(
    matrix: list[Interval], offsets: list[Interval], first: int, weights: list[Interval]
) -> None:
    """Bound the offsets, however wide the box is, where the matrix is diagonally dominant in some norm."""
    count = len(offsets) - first
    for i in range(count):
        weights[i] = point(magnitude(matrix[i * (count + 1) + count]) + TINY)
    factor = 0.0
    for sweep in range(3):  # two to find weights that suit the unknowns' sizes, and one to use them
        for i in range(count):
            others, right = ZERO, point(magnitude(matrix[i * (count + 1) + count]))
            for j in range(count):
                if j != i:
                    others = add(others, multiply(point(magnitude(matrix[i * (count + 1) + j])), weights[j]))
            if sweep < 2:
                weights[i] = point(right[1] + 2.0 * others[1] + TINY)
                continue
            margin = subtract(multiply(point(mignitude(matrix[i * (count + 1) + i])), weights[i]), others)
            if not 0.0 < margin[0] <= margin[1] < INF:
                return
            factor = max(factor, divide(right, margin)[1])
    for i in range(count):
        reach = multiply((-factor, factor, CONTINUOUS), weights[i])
        if not is_empty(intersect(offsets[first + i], reach)):
            offsets[first + i] = intersect(offsets[first + i], reach)


def _accept_image(linear: Linearisation, j: int, image: Interval) -> bool:
    """Record one offset's image, and narrow the offset to it. Return False if they have nothing in common."""
    linear.image[j], common = image, intersect(linear.offsets[j], image)
    linear.offsets[j] = image if is_empty(common) else common
    return not is_empty(common)


def apply_newton(
    jacobian: Jacobian, linear: Linearisation, matrices: Matrices, pivots: int, work: list[int]
) -> int:
    """Narrow the offsets by the whole system, and return what that shows.

    The first `pivots` unknowns are eliminated, so that the effects of the torn ones by way of them can
    cancel. Hansen and Sengupta's operator then encloses the torn ones, and the others follow by back
    substitution. An image is decorated SINGULAR where it does not show the Jacobian to be regular.
    """
    system, offsets, size = matrices.system, linear.offsets, len(linear.offsets)
    for i in range(size):
        if is_empty(linear.residuals[i]):
            return UNUSABLE
        for j in range(size):
            system[i * (size + 1) + j] = ZERO
        system[i * (size + 1) + size], matrices.noise[i] = negate(linear.residuals[i]), 0.0
    for k in range(len(jacobian.entries)):
        system[jacobian.entries[k][0] * (size + 1) + jacobian.entries[k][1]] = linear.slopes[k]
    count, product, overlaps = size - pivots, matrices.preconditioned, True
    work[0] += size * size // 4 + 2 * count * count + 10
    if not _eliminate(system, size, pivots, work) or not _invert_midpoint(
        system, linear, pivots, matrices.inverse, work
    ):
        return UNUSABLE
    if not _precondition(matrices, size, pivots, work):
        return UNUSABLE
    for j in range(pivots, size):
        if magnitude(offsets[j]) == INF:
            _bound_by_dominance(product, offsets, pivots, matrices.sums)
            break
    for i in range(count):
        rest, diagonal = product[i * (count + 1) + count], product[i * (count + 1) + i]
        for j in range(count):
            if j != i:
                rest = subtract(rest, multiply(product[i * (count + 1) + j], offsets[pivots + j]))
        if excludes_zero(diagonal):
            image = divide(rest, diagonal)
        else:
            image = decorate(solve_for_factor(rest, diagonal, offsets[pivots + i]), SINGULAR)
        overlaps = _accept_image(linear, pivots + i, image) and overlaps
    for k in range(pivots - 1, -1, -1):
        image = system[k * (size + 1) + size]
        for j in range(k + 1, size):
            if not is_zero(system[k * (size + 1) + j]):
                image = subtract(image, multiply(system[k * (size + 1) + j], offsets[j]))
        overlaps = _accept_image(linear, k, image) and overlaps
    return ENCLOSED if overlaps else DISJOINT


def move_to_offsets(linear: Linearisation, box: list[Interval]) -> bool:
    """Narrow the box to the offsets from its centre. Return False if nothing is left."""
    for j in range(len(box)):
        box[j] = intersect(box[j], add(point(linear.centre[j]), linear.offsets[j]))
        if is_empty(box[j]):
            return False
    return True
