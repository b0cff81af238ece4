"""Runs a section of the tape, on one replicate's registers or on lanes of many."""

from typing import Any

from episcen.engines.arrays import CHUNK, Floats, Int32s
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.lane_pointers import lane_of, numbers_or_lanes, width_of
from episcen.engines.jit.pointers import offset, widened
from episcen.engines.jit.simd import floor, horizontal_sum, in_all, load_chunk, sqrt, store_chunk, where
from episcen.engines.kernels.shared.functions import exp, log, power, wave
from episcen.engines.kernels.shared.processes import gamma_noise, walk
from episcen.engines.lowering.tables import INSTRUCTION_WORDS, Opcode, Tape
from episcen.expressions.spectral_radius import FIRST_LINK, LINKS, by_squaring, next_generation, radius_with

_radius = noinline(radius_with(noinline(next_generation), inline(by_squaring)))


@inline
def run_tape_inline(tape: Tape, section: int, r: Floats) -> None:
    """For the innermost loops; others call `run_tape`, which keeps the kernel small."""
    zero = r[tape.zero]
    for instruction in range(tape.section_first[section], tape.section_first[section + 1]):
        words = offset(tape.code, INSTRUCTION_WORDS * instruction)
        code, out, size, at = words[0], offset(r, words[1]), words[2], offset(tape.operands, words[3])
        if code == Opcode.DOT:
            _dot(r, out, size, at, zero)
        elif code == Opcode.MULTIPLY:
            for i in range(size):
                out[i] = r[at[2 * i]] * r[at[2 * i + 1]]
        elif code == Opcode.ADD:
            for i in range(size):
                out[i] = r[at[2 * i]] + r[at[2 * i + 1]]
        elif code == Opcode.RATIO:
            for i in range(size):
                a, b = r[at[2 * i]], r[at[2 * i + 1]]
                out[i] = where((a == zero) & (b == zero), zero, a / b)
        elif code == Opcode.PER:
            for i in range(size):
                a, b = r[at[2 * i]], r[at[2 * i + 1]]
                out[i] = where(b == zero, zero, a / b)
        elif code == Opcode.CHUNKS:
            _chunks(r, out, size, at)
        elif code == Opcode.RUNS:
            _runs(r, out, size, at, zero)
        elif code == Opcode.MATRIX:
            _matrix(r, out, size, at, zero)
        else:
            _rarer(r, out, size, at, code, tape.zero, tape.lookups)


@noinline
def run_tape(tape: Tape, section: int, r: Floats) -> None:
    run_tape_inline(tape, section, r)


@inline
def _dot(r: Floats, out: Floats, size: int, at: Int32s, zero: Any) -> None:
    for i in range(size):
        terms, even, odd = at[0], zero, zero
        # Two sums, so that each addition need not wait for the last.
        for term in range(0, terms - 1, 2):
            even += r[at[2 * term + 1]] * r[at[2 * term + 2]]
            odd += r[at[2 * term + 3]] * r[at[2 * term + 4]]
        if terms & 1:
            even += r[at[2 * terms - 1]] * r[at[2 * terms]]
        out[i] = even + odd
        at = offset(at, 2 * terms + 1)


@inline
def _runs(r: Floats, out: Floats, size: int, at: Int32s, zero: Any) -> None:
    for i in range(size):
        total = zero
        for span in range(at[0]):
            total += sum_of(r, at[2 * span + 1], at[2 * span + 2], zero)
        out[i] = total
        at = offset(at, 2 * at[0] + 1)


@noinline
def _rarer(r: Floats, out: Floats, size: int, at: Int32s, code: int, zero_register: int, lookups: Floats) -> None:
    zero, one = r[zero_register], r[zero_register + 1]
    if code == Opcode.GAMMA_NOISE:
        gamma_noise(r, out, size, at)
        return
    if code == Opcode.WALK:
        walk(r, out, size, at)
        return
    is_lookup = code == Opcode.HOLD or code == Opcode.INTERPOLATE
    if is_lookup and width_of(r) > 1 and in_all(r[at[0]] == lane_of(r, 0)[at[0]]):  # all lanes are at one time
        _look_up(lane_of(r, 0), lane_of(out, 0), size, at, code, lookups)
        for i in range(size):
            out[i] = zero + lane_of(out, 0)[i]
        return
    if is_lookup or code == Opcode.AT or code == Opcode.RADIUS:
        for lane in range(width_of(r)):
            _one_replicates(lane_of(r, lane), lane_of(out, lane), size, at, code, lookups)
        return
    for i in range(size):
        if code == Opcode.SELECT:
            out[i] = where(r[at[3 * i]] != zero, r[at[3 * i + 1]], r[at[3 * i + 2]])
        elif code >= Opcode.EXP:
            out[i] = _unary(code, r[at[i]])
        else:
            out[i] = _binary(code, r[at[2 * i]], r[at[2 * i + 1]], zero, one)


@inline
def _unary(code: int, a: Any) -> Any:
    if code == Opcode.EXP:
        return exp(a)
    if code == Opcode.LOG:
        return log(a)
    if code == Opcode.FLOOR:
        return floor(a)
    if code == Opcode.SQRT:
        return sqrt(a)
    return wave(a, code == Opcode.SIN)


@inline
def _binary(code: int, a: Any, b: Any, zero: Any, one: Any) -> Any:
    if code == Opcode.SUBTRACT:
        return a - b
    if code == Opcode.DIVIDE:
        return a / b
    if code == Opcode.POWER:
        return power(a, b)
    # As in numpy, the least or the most of a NaN is a NaN.
    if code == Opcode.MIN:
        return where((a < b) | (a != a), a, b)
    if code == Opcode.MAX:
        return where((a > b) | (a != a), a, b)
    if code == Opcode.LESS:
        return where(a < b, one, zero)
    return where(a <= b, one, zero) if code == Opcode.LESS_EQUAL else where(a == b, one, zero)


def _sum_of_numbers(r: Floats, first: int, end: int, zero: Any) -> Any:
    total, at = zero, widened(first)
    if end - at >= 2 * CHUNK:
        # Two sums, so that each addition need not wait for the last.
        even, odd = load_chunk(r, at), load_chunk(r, at + CHUNK)
        at += 2 * CHUNK
        while at + 2 * CHUNK <= end:
            even, odd, at = even + load_chunk(r, at), odd + load_chunk(r, at + CHUNK), at + 2 * CHUNK
        total = horizontal_sum(even + odd)
    if end - at >= CHUNK:
        total, at = total + horizontal_sum(load_chunk(r, at)), at + CHUNK
    for register in range(at, end):
        total += r[register]
    return total


def _sum_of_lanes(r: Floats, first: int, end: int, zero: Any) -> Any:
    total = zero
    for register in range(first, end):
        total += r[register]
    return total


def _matrix_of_numbers(r: Floats, out: Floats, size: int, at: Int32s, zero: Any) -> None:
    for row in range(0, size, CHUNK):
        total = load_chunk(r, at[1] + row) * r[at[2]]
        for column in range(1, at[0]):
            total += load_chunk(r, at[1] + column * size + row) * r[at[2 + column]]
        store_chunk(out, row, total)


def _matrix_of_lanes(r: Floats, out: Floats, size: int, at: Int32s, zero: Any) -> None:
    for row in range(size):
        total = zero
        for column in range(at[0]):
            total += r[at[1] + column * size + row] * r[at[2 + column]]
        out[row] = total


def _chunks_of_numbers(r: Floats, out: Floats, size: int, at: Int32s) -> None:
    for i in range(size):
        total = load_chunk(r, at[1]) * load_chunk(r, at[2])
        for chunk in range(1, at[0]):
            total += load_chunk(r, at[2 * chunk + 1]) * load_chunk(r, at[2 * chunk + 2])
        out[i] = horizontal_sum(total)
        at = offset(at, 2 * at[0] + 1)


def _chunks_of_lanes(r: Floats, out: Floats, size: int, at: Int32s) -> None:
    """Never reached: a tape for lanes has no such instruction."""


@inline
def _terms_at(r: Floats, out: Floats, size: int, at: Int32s) -> None:
    before = int(r[at[0]]) if 0 <= r[at[0]] < at[1] else 0  # a lane with nobody in it may hold anything
    way = r[at[0]] - before
    for i in range(size):
        pair = offset(at, 2 + i * at[1] + before)
        out[i] = r[pair[0]] + way * (r[pair[1]] - r[pair[0]]) if way > 0 else r[pair[0]]


@inline
def _one_replicates(r: Floats, out: Floats, size: int, at: Int32s, code: int, lookups: Floats) -> None:
    if code == Opcode.AT:
        _terms_at(r, out, size, at)
    elif code == Opcode.RADIUS:
        system = offset(at, 1)
        out[0] = _radius(system, offset(system, FIRST_LINK + 2 * system[LINKS]), r, offset(r, at[0]))
    else:
        _look_up(r, out, size, at, code, lookups)


@inline
def _look_up(r: Floats, out: Floats, size: int, at: Int32s, code: int, lookups: Floats) -> None:
    time, times, points = r[at[0]], offset(lookups, at[1]), at[2]
    before, after = 0, widened(points)
    while after - before > 1:
        middle = (before + after) >> 1
        before, after = (middle, after) if times[middle] <= time else (before, middle)
    row, way = offset(times, points + before * size), 0.0
    if code == Opcode.INTERPOLATE and after < points and time > times[before]:
        way = (time - times[before]) / (times[after] - times[before])
    for i in range(size):
        out[i] = row[i] + way * (row[size + i] - row[i]) if way > 0 else row[i]


sum_of = numbers_or_lanes(_sum_of_numbers, _sum_of_lanes)
_matrix = numbers_or_lanes(_matrix_of_numbers, _matrix_of_lanes)
_chunks = numbers_or_lanes(_chunks_of_numbers, _chunks_of_lanes)
