"""Rounds fractions to whole people, so that totals hold."""

import numpy as np

from episcen.expressions.graph import Floats


def round_at_random(people: Floats, room: Floats, uniforms: Floats) -> Floats:
    """Round each cell up with the chance of its fraction, and the total to the nearest. One uniform a replicate."""
    flat = people.reshape(len(people), -1)
    sure = np.floor(flat + 1e-9)
    running = np.cumsum(np.where(flat - sure > 1e-9, flat - sure, 0), axis=1)
    if flat.shape[1] > 1 and running.any():
        running *= np.floor(running[:, -1:] + 0.5 + 1e-9) / np.maximum(running[:, -1:], 1e-300)
        drawn = np.diff(np.floor(np.round(running, 9) + uniforms.clip(0, 1 - 1e-6)), prepend=0)
        people = (sure + drawn).reshape(-1, *people.shape[1:])
        if (people <= room).all():
            return np.asarray(people)
    return whole_people(*np.broadcast_arrays(people, room))


def whole_people(people: Floats, room: Floats | None = None) -> Floats:
    """Round arrays of shape (replicates, *strata): first the total, then each stratum within the ones before."""
    room = np.full(people.shape, np.inf) if room is None else room
    inner = tuple(range(1, people.ndim))
    rounded = np.minimum(np.floor(people.sum(axis=inner) + 0.5 + 1e-9), room.sum(axis=inner))
    for depth in range(1, people.ndim):
        rounded = _largest_remainder(rounded, people.sum(axis=inner[depth:]), room.sum(axis=inner[depth:]))
    return np.asarray(rounded)


def _largest_remainder(totals: Floats, parts: Floats, room: Floats) -> Floats:
    """Whole parts along the last axis that add up to `totals`. Ties go to the earlier."""
    given = np.minimum(np.floor(parts + 1e-9), room)
    while (owed := (totals - given.sum(axis=-1))[..., None]).any():
        # Where room ran short higher up, a total may be below its parts; then the smallest remainders give back.
        sign = np.sign(owed)
        able = np.where(sign > 0, given < room, given > 0)
        claim = np.where(able, np.round(sign * (parts - given), 9), -np.inf)
        rank = np.argsort(np.argsort(-claim, axis=-1, kind="stable"), axis=-1, kind="stable")
        given = given + sign * (able & (rank < np.abs(owed)))
    return np.asarray(given)
