"""Positions in arrangements that make an outline long or intricate. The benchmarks use them too."""

import numpy as np


def parallel_tracks(count, rng):
    """A lidar's beams: long, slanted and close together."""
    beams = rng.choice([2, 8, 40])
    along = np.linspace(0, 1, count // beams)
    gap = rng.uniform(0.004, 0.03)
    return np.tile(along, (beams, 1)), along * rng.uniform(0.3, 1) + gap * np.arange(beams)[:, None]


def storms(count, rng):
    """Lightning: clusters of every size."""
    centres, sizes = rng.random((2, 140)), 10 ** rng.uniform(-3, -1.5, 140)
    storm = rng.integers(0, 140, count)
    return centres[:, storm] + rng.normal(size=(2, count)) * sizes[storm]


def scatter(count, rng):
    return rng.random((2, count))


def spiral(count, rng):
    radius = np.sqrt(np.linspace(0, 1, count))
    angle = 2 * np.pi * rng.choice([8, 30, 70]) * radius
    return (1 + radius * np.cos(angle)) / 2, (1 + radius * np.sin(angle)) / 2


def net(count, rng):
    """A survey's lines, which cross and enclose hundreds of holes."""
    lines = rng.choice([10, 30])
    along, line = np.meshgrid(np.linspace(0, 1, count // lines // 2), np.linspace(0, 1, lines))
    x, y = np.vstack([along, line]), np.vstack([line, along])
    return (x + y) / 2, (1 + x - y) / 2


def spokes(count, rng):
    rays = rng.choice([12, 60])
    radius, angle = np.meshgrid(np.linspace(0, 1, count // rays), np.arange(rays) * 2 * np.pi / rays)
    return (1 + radius * np.cos(angle)) / 2, (1 + radius * np.sin(angle)) / 2


def laps(count, rng):
    """A path that is sampled seldom and runs on for long, so that its legs add up to a great length."""
    angle = np.arange(count) * 0.2001
    return (1 + np.cos(angle)) / 2, (1 + np.sin(angle * rng.choice([1, 1.01]))) / 2


def walk(count, rng):
    path = rng.normal(size=(2, count)).cumsum(axis=1)
    return (path - path.min()) / np.ptp(path)


ARRANGEMENTS = (parallel_tracks, storms, scatter, spiral, net, spokes, laps, walk)


def arranged(arrangement, count, seed, corner=(170, -20), size=40):
    """About `count` longitudes and latitudes, `size` degrees across. Each row is one line."""
    x, y = np.atleast_2d(*arrangement(count, np.random.default_rng(seed)))
    return corner[0] + size * x, np.clip(corner[1] + size * y, -90, 90)
