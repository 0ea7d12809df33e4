"""Linear layers in 8-bit integers.

A few of ESM-2's features are far larger than the rest, and rounding to their scale would erase the others.
So inputs are centred and scaled feature by feature, and each group of GROUP features is then mixed by a
Hadamard transform, which spreads what is large over the group. The weights undo all three steps. Each group
of each token, and of each row of weights, is rounded on a scale of its own.
"""

from typing import Any, NamedTuple

import numpy as np

from hypsi.simd.blocks import BLOCK, floats, load, store
from hypsi.simd.byte_products import INSTRUCTION, add_products, as_bytes, negated, totals
from hypsi.simd.jit import inline, kernel, read_only
from hypsi.simd.tiles import magnitude, square_root, tile_of
from hypsi.simd.vector import add, aligned_zeros, bits_of, divide, fma, maximum, multiply, pointer, subtract

GROUP = 128
# The int32 words that a group's bytes fill.
WORDS = GROUP // 4
# Rows of weights are interleaved in tiles of this many. Every width of ESM-2 is a multiple.
TILE = 10
# As many of those as the registers hold sums for.
_ROWS = TILE if INSTRUCTION.size == 64 else TILE // 2
# Weights run from -63 to 63, and are stored with this added, since the instructions want them unsigned.
_WEIGHT_OFFSET = 64
_LARGEST_WEIGHT, _LARGEST_INPUT = 63.0, 127.0
# Each 16-bit sum takes half of a group. That half is scaled to at most this Euclidean length, and rounding
# adds at most 4. By the Cauchy-Schwarz inequality, the sum then stays within 181 ** 2, under 2 ** 15.
_LONGEST = 177.0
_SMALLEST_STEP = 1e-20
# A feature that is quiet in the examples may not be elsewhere, so it gets this share of the mean variance.
_FLOOR = 0.1


class Linear(NamedTuple):
    """An input becomes input * gains + shifts before it is mixed and rounded."""

    gains: np.ndarray
    shifts: np.ndarray
    weights: np.ndarray  # int32: tiles, groups, WORDS, TILE
    steps: np.ndarray  # What a weight of 1 stands for: tiles, groups, TILE
    biases: np.ndarray


class Rounded(NamedTuple):
    """Panels of inputs, as bytes."""

    words: np.ndarray  # int32: panels, groups, WORDS, BLOCK
    steps: np.ndarray  # What a byte of 1 stands for: panels, groups, BLOCK
    starts: np.ndarray  # The running sums that cancel _WEIGHT_OFFSET: panels, groups, BLOCK
    mixed: np.ndarray  # Room for one group in float32


def apply_linear(linear: Linear, panels: np.ndarray, room: Rounded, sums: np.ndarray, keep: bool) -> None:
    """Write the layer's outputs to `sums`, or with `keep` add them to what is there."""
    round_panels(panels, linear.gains, linear.shifts, _LARGEST_INPUT, room)
    _multiply(linear, room, sums, keep)


@kernel
def round_panels(
    panels: np.ndarray, gains: np.ndarray, shifts: np.ndarray, largest: float, rounded: Rounded
) -> None:
    width, mixed = panels.shape[1], rounded.mixed
    groups = (width + GROUP - 1) // GROUP
    for number in range(len(panels)):
        for group in range(groups):
            first, at = group * GROUP, number * groups + group
            rows, count = pointer(panels, (number * width + first) * BLOCK), min(GROUP, width - first)
            gain, shift = pointer(gains, first), pointer(shifts, first)
            for row in range(0, count, 2):
                a = fma(load(rows, row * BLOCK), floats(gain[row]), floats(shift[row]))
                b = fma(load(rows, (row + 1) * BLOCK), floats(gain[row + 1]), floats(shift[row + 1]))
                store(mixed, row * BLOCK, add(a, b))
                store(mixed, (row + 1) * BLOCK, subtract(a, b))
            for row in range(count, GROUP):
                store(mixed, row * BLOCK, floats(0))
            _mix_fours(mixed, 2 * BLOCK)
            _mix_fours(mixed, 8 * BLOCK)
            _mix_fours(mixed, 32 * BLOCK)
            step = _step_for(mixed, largest)
            store(rounded.steps, at * BLOCK, step)
            _round_group(rounded, at, divide(floats(1), step))


@inline
def _four(mixed: np.ndarray, at: int, stride: int) -> tuple[Any, Any, Any, Any]:
    return (
        load(mixed, at),
        load(mixed, at + stride),
        load(mixed, at + 2 * stride),
        load(mixed, at + 3 * stride),
    )


@inline
def _mix_fours(mixed: np.ndarray, stride: int) -> None:
    """Two stages of the fast Hadamard transform."""
    for first in range(0, GROUP * BLOCK, 4 * stride):
        for at in range(first, first + stride, BLOCK):
            a, b, c, d = _four(mixed, at, stride)
            a, b, c, d = add(a, b), subtract(a, b), add(c, d), subtract(c, d)
            store(mixed, at, add(a, c))
            store(mixed, at + stride, add(b, d))
            store(mixed, at + 2 * stride, subtract(a, c))
            store(mixed, at + 3 * stride, subtract(b, d))


@inline
def _step_for(mixed: np.ndarray, largest: float) -> Any:
    """The finest scale on which no byte exceeds `largest`, and neither half of the group is too long."""
    top = lower = upper = floats(0)
    for word in range(WORDS):
        a, b, c, d = _four(mixed, 4 * word * BLOCK, BLOCK)
        lower, upper = add(lower, fma(a, a, multiply(b, b))), add(upper, fma(c, c, multiply(d, d)))
        top = maximum(top, maximum(maximum(magnitude(a), magnitude(b)), maximum(magnitude(c), magnitude(d))))
    by_length = divide(square_root(maximum(lower, upper)), floats(_LONGEST))
    return maximum(maximum(by_length, divide(top, floats(largest))), floats(_SMALLEST_STEP))


_OFFSETS = np.full(4, _WEIGHT_OFFSET, np.int8).view(np.int32)


@inline
def _round_group(rounded: Rounded, at: int, scale: Any) -> None:
    excess = tile_of(bits_of(floats(0)), 1)
    for word in range(WORDS):
        a, b, c, d = _four(rounded.mixed, 4 * word * BLOCK, BLOCK)
        values = as_bytes(multiply(a, scale), multiply(b, scale), multiply(c, scale), multiply(d, scale))
        store(rounded.words, (at * WORDS + word) * BLOCK, values)
        excess = add_products(excess, _OFFSETS, 0, values)
    store(rounded.starts, at * BLOCK, negated(excess[0]))


@kernel
def _multiply(linear: Linear, rounded: Rounded, sums: np.ndarray, keep: bool) -> None:
    tiles, groups = linear.weights.shape[:2]
    for tile in range(tiles):
        for number in range(len(sums)):
            out, biases = (
                pointer(sums, (number * tiles + tile) * TILE * BLOCK),
                pointer(linear.biases, tile * TILE),
            )
            for row in range(TILE):
                before = load(out, row * BLOCK) if keep else floats(0)
                store(out, row * BLOCK, add(before, floats(biases[row])))
            for group in range(groups):
                at, among = number * groups + group, tile * groups + group
                words = pointer(rounded.words, at * WORDS * BLOCK)
                for first in range(0, TILE, _ROWS):
                    weights = pointer(linear.weights, among * WORDS * TILE + first)
                    running = tile_of(load(rounded.starts, at * BLOCK), _ROWS)
                    for word in range(WORDS):
                        running = add_products(running, weights, word * TILE, load(words, word * BLOCK))
                    step, steps = load(rounded.steps, at * BLOCK), pointer(linear.steps, among * TILE + first)
                    for row in range(_ROWS):
                        place, scale = (first + row) * BLOCK, multiply(step, floats(steps[row]))
                        store(out, place, fma(totals(running[row]), scale, load(out, place)))


def room_for(panels: int, width: int) -> Rounded:
    """Enough for this many panels, of at most this width."""
    shape = panels, -(-width // GROUP)
    return Rounded(
        aligned_zeros((*shape, WORDS, BLOCK), np.int32),
        aligned_zeros((*shape, BLOCK), np.float32),
        aligned_zeros((*shape, BLOCK), np.int32),
        aligned_zeros((GROUP, BLOCK), np.float32),
    )


def to_panels(rows: np.ndarray) -> np.ndarray:
    """Each row goes to a lane. Copies of the last row fill the last panel."""
    padded = np.pad(rows, ((0, -len(rows) % BLOCK), (0, 0)), "edge")
    panels = aligned_zeros((len(padded) // BLOCK, rows.shape[1], BLOCK), np.float32)
    panels[:] = padded.reshape(len(panels), BLOCK, -1).swapaxes(1, 2)
    return panels


def quantise(weights: np.ndarray, biases: np.ndarray, examples: np.ndarray) -> Linear:
    """The layer inputs @ weights.T + biases. `examples` are panels of typical inputs."""
    means, variances = examples.mean(axis=(0, 2), dtype=float), examples.var(axis=(0, 2), dtype=float)
    squares = np.square(weights).mean(axis=0, dtype=float)
    # Rounding errs by the length of the inputs times that of the weights, and these gains minimise that.
    gains = np.sqrt(np.sqrt(_with_floor(squares) / _with_floor(variances))).astype(np.float32)
    panels = to_panels(weights)
    rounded = room_for(*panels.shape[:2])
    round_panels(panels, read_only(1 / gains), read_only(np.zeros_like(gains)), _LARGEST_WEIGHT, rounded)

    def in_tiles(by_lane: np.ndarray) -> np.ndarray:
        rows = np.moveaxis(by_lane, -1, 1).reshape(-1, *by_lane.shape[1:-1])[: len(weights)]
        return np.ascontiguousarray(np.moveaxis(rows.reshape(-1, TILE, *rows.shape[1:]), 1, -1))

    unsigned = (rounded.words.view(np.int8) + np.int8(_WEIGHT_OFFSET)).view(np.int32)
    shifts, centred = -means * gains, biases + (weights * means).sum(axis=1)
    # Mixing both sides multiplies their product by GROUP.
    fields = gains, shifts.astype(np.float32), in_tiles(unsigned), in_tiles(rounded.steps / GROUP)
    return Linear(*map(read_only, (*fields, centred.astype(np.float32))))


def _with_floor(squares: np.ndarray) -> np.ndarray:
    return squares + _FLOOR * squares.mean() + _SMALLEST_STEP
