"""Features of real photographs, with real attributes."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..workload import QUERIES, Array, Rows
from . import debian, resnet

PHOTO_PACKAGES = (
    "mate-backgrounds",
    "plasma-workspace-wallpapers",
    "ukui-wallpapers",
    "lomiri-wallpapers-16.04",
    "lomiri-wallpapers-20.04",
)
TILE_PIXELS = 512
# A patch whose brightness varies by less is sky or wall, and all of those have one vector.
LEAST_CONTRAST = 2
# A tile with fewer patches to give is not worth a run of the network.
FEWEST_PATCHES = 32
QUERIES_PER_TILE = 10


def sift(rows: int, rng: np.random.Generator, scratch: Path) -> Rows:
    """SIFT descriptors of photographs, with each keypoint's position, size and contrast."""
    import cv2

    detector = cv2.SIFT_create(nfeatures=rows // 12, contrastThreshold=0.01)
    vectors, keypoints = [], []
    for path in _photos(scratch):
        found, descriptors = detector.detectAndCompute(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), None)
        if found:
            vectors.append(descriptors)
            keypoints.append(np.array([(*point.pt, point.size, point.response) for point in found]))
    keep = rng.permutation(sum(map(len, vectors)))[:rows]
    x, y, size, contrast = np.concatenate(keypoints)[keep].T
    columns = {"x": x.astype(np.int64), "y": y.astype(np.int64), "size": size, "contrast": contrast}
    return np.concatenate(vectors)[keep], columns


def patches(rows: int, rng: np.random.Generator, scratch: Path) -> Rows:
    """Features of unit length for small squares of photographs, with their colour and contrast.

    The first rows become the queries. They have tiles of their own, since a patch resembles those beside it.
    """
    import cv2

    # Largest first, so that the order does not depend on the names.
    photos = sorted(_photos(scratch), key=lambda path: (-path.stat().st_size, path))
    tiles = [tile for path in photos for tile in _tiles(np.asarray(cv2.imread(str(path))))]
    features_of = resnet.third_stage()
    vectors, attributes, done = [], [], 0
    for at in rng.permutation(len(tiles)):
        side = TILE_PIXELS // resnet.STRIDE
        hsv = cv2.cvtColor(tiles[at], cv2.COLOR_BGR2HSV).reshape(side, resnet.STRIDE, side, resnet.STRIDE, 3)
        colour, contrast = hsv.mean(axis=(1, 3)).reshape(-1, 3), hsv[..., 2].std(axis=(1, 3)).ravel()
        textured = rng.permutation(np.flatnonzero(contrast > LEAST_CONTRAST))
        if len(textured) < FEWEST_PATCHES:
            continue
        keep = textured[: QUERIES_PER_TILE if done < QUERIES else rows - done]
        features = features_of(tiles[at][..., ::-1])[keep]
        vectors.append(features / np.linalg.norm(features, axis=1, keepdims=True))
        attributes.append(np.column_stack([colour, contrast])[keep])
        done += len(keep)
        if done == rows:
            break
    order = np.r_[:QUERIES, QUERIES + rng.permutation(done - QUERIES)]
    names = ("hue", "saturation", "brightness", "contrast")
    return np.concatenate(vectors)[order], dict(zip(names, np.concatenate(attributes)[order].T, strict=True))


def _photos(scratch: Path) -> list[Path]:
    # The packages hold most pictures in several sizes. The largest of each comes last, and stays.
    photos: dict[str, Path] = {}
    for path in sorted(
        debian.unpack(PHOTO_PACKAGES, scratch).rglob("*.jpg"), key=lambda p: (p.stat().st_size, p)
    ):
        if not path.is_symlink() and path.stem != "screenshot":
            photos[path.parts[-4] if path.parent.name.startswith("images") else path.stem.split("_")[0]] = (
                path
            )
    return list(photos.values())


def _tiles(photo: Array) -> Iterator[Array]:
    down, across = (pixels // TILE_PIXELS for pixels in photo.shape[:2])
    if down and across:
        for strip in np.vsplit(photo[: down * TILE_PIXELS, : across * TILE_PIXELS], down):
            yield from map(np.ascontiguousarray, np.hsplit(strip, across))
