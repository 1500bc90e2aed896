"""What a camera sees besides trips."""

import numpy as np

from streamseg.tracks.points import Points


def flickers(count, points=10, kind="jitter"):
    """False detections at one spot, one after another, at 10 frames a second."""
    noise = np.random.default_rng(0).normal(0, 3, (2, count, points))
    offsets = {
        "jitter": noise,
        "wander": noise.cumsum(axis=2),
        "drift": noise[..., :1] * np.arange(points) / 2 + noise / 6,
    }[kind]
    ids, frames = np.indices((count, points)).reshape(2, -1)
    return Points.from_arrays(ids, ids * 6 + frames / 10, *(offsets.reshape(2, -1) + 500))


def swaying(people, seconds, fps=5):
    """Each at a desk of their own, by about 4% of a picture 1280 wide."""
    frames, ids = np.indices((seconds * fps, people)).reshape(2, -1)
    t = frames / fps
    x, y = 100 + 90 * ids + 25 * np.sin(t / 3 + ids), 150 + 15 * np.sin(t / 5 + ids)
    return Points.from_arrays(ids, t, x, y)


def joined(*feeds):
    ids = [f"{k}-{feed.ids[track]}" for k, feed in enumerate(feeds) for track in feed.track]
    columns = (np.concatenate([getattr(feed, name) for feed in feeds]) for name in "txy")
    return Points.from_arrays(ids, *columns).in_time_order()
