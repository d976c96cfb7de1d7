"""`distance` passes the rows that DuckDB finds by another formula, all over the globe."""

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import khi

ROWS = 12_000
CENTRES = [(48.14, 11.58), (90, 0), (-90, 77), (89.5, -170), (0, 180), (-17, -179.9), (65, 359), (0, 0)]
RADII = [500, 40_000, 150_000, 2e6, 10_007_000, 1.9e7, 2.1e7]
# From the chord between two unit vectors.
METRES = """2 * 6371008.8 * asin(least(1, sqrt(
    (cos(radians(lat)) * cos(radians(lon)) - cos(radians($lat)) * cos(radians($lon))) ** 2
    + (cos(radians(lat)) * sin(radians(lon)) - cos(radians($lat)) * sin(radians($lon))) ** 2
    + (sin(radians(lat)) - sin(radians($lat))) ** 2) / 2))"""


def places(kind):
    """Crowds around the centres. Longitudes go up to 360, and some rows have no place."""
    rng = np.random.default_rng(1)
    spread = rng.choice([0.003, 0.5, 60], (ROWS, 1))
    lat, lon = (rng.choice(CENTRES, ROWS) + rng.normal(size=(ROWS, 2)) * spread).T
    lon = np.where(rng.random(ROWS) < 0.8, (lon + 180) % 360 - 180, lon)
    columns = {"lat": np.where(rng.random(ROWS) < 0.5, lat.clip(-90, 90), lat), "lon": lon}
    return pa.table(
        {
            name: pa.array(values.astype(kind), mask=rng.random(ROWS) < 0.01)
            for name, values in columns.items()
        }
    )


@pytest.mark.parametrize(("kind", "split_on"), [("float64", None), ("float32", []), ("int64", None)])
def test_the_rows_are_those_of_duckdb(path, kind, split_on):
    table = places(kind)
    index = khi.build(path, np.arange(ROWS, dtype=np.float32)[:, None], table, split_on=split_on, degree=4)
    doubles = duckdb.connect()
    doubles.register("given", table)
    query = f"""select case when abs(lat) <= 90 and abs(lon) <= 360 then {METRES} else 'nan' end as metres
        from (select lat::double as lat, lon::double as lon from given)"""
    for lat, lon in CENTRES:
        metres = doubles.execute(query, {"lat": lat, "lon": lon}).fetchnumpy()["metres"]
        distance = f"distance(lat, lon, {lat}, {lon})"
        for radius in RADII:
            for where, passes in {
                f"{distance} <= {radius}": metres <= radius,
                f"not {radius} > {distance}": metres >= radius,
                f"{distance} between {radius / 2} and {radius}": (radius / 2 <= metres) & (metres <= radius),
            }.items():
                assert index.count(where) == passes.sum(), where
                nearest = index.search([0], 20, where=where, recall=1).ids
                assert nearest.tolist() == np.flatnonzero(passes)[:20].tolist(), where
                assert passes[index.search([0], where=where, plan="graph").ids].all(), where


def test_a_place_is_at_no_distance_from_itself_however_it_is_written(path):
    columns = {"distance": [90.0, 10.1, 10.1, 0.0], "matches": [33.0, 180.0, -180.0, 0.0]}
    index = khi.build(path, np.zeros((4, 1)), columns)
    assert index.count("distance(distance, matches, 90, -120) <= 0") == 1
    assert index.count("DISTANCE(distance, matches, 10.1, 180) <= 0 and distance > 0 and matches != 0") == 2
    assert index.count("distance(distance, matches, 0, 0) < 0") == 0
    assert index.count("distance(distance, matches, 0, 0) > -1") == 4
    assert index.count("distance(distance, matches, 0, 0) < inf") == 4


@pytest.mark.filterwarnings("ignore:the collection gains", "ignore:.*float")
def test_segments_from_before_the_columns_changed(path):
    khi.add(path, [[0.0]], {"name": ["nowhere"]})
    khi.add(path, [[1.0]], {"name": ["whole"], "lat": [48], "lon": [11]})
    khi.add(path, [[2.0]], {"name": ["fraction"], "lat": [48.1], "lon": [11.1]})
    index = khi.open(path)
    assert index.search([0], where="distance(lat, lon, 48, 11) < 1000").ids.tolist() == [1]
    assert index.search([0], where="distance(lat, lon, 48, 11) > 1000").ids.tolist() == [2]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("distance(year, score, 91, 0) < 1", "latitude from -90 to 90"),
        ("distance(year, score, 0, null) < 1", "longitude"),
        ("distance(year, venue, 0, 0) < 1", "two columns of degrees"),
        ("distance(year, score, 0, 0) = 1", "compare a distance with <"),
        ("distance(year, score, 0, 0) < '1km'", "metres"),
        ("distance(year, score, 0, 0) in (1)", "metres"),
        ("distance(year, score, 0) < 1", "expected `,`"),
        ("distance(0, 0, year, score) < 1", "expected a column"),
        ("distance(" * 10_000, "expected `,`"),
    ],
    ids=lambda text: text[:40],
)
def test_refusals(index, where, message):
    with pytest.raises(khi.FilterError, match=message):
        index.count(where)
