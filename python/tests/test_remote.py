"""An index at a URL: its answers, its caches, and servers that misbehave."""

import gzip
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import servers
from conftest import ROOT, Papers, run_python

import khi

SECRET = "s3cr3t-0123456789"
CHEAP = {"degree": 4, "ef_build": 4}


@pytest.fixture(scope="module")
def data():
    papers = Papers(12_000, 96)
    rng = np.random.default_rng(1)
    centres = 3 * rng.standard_normal((60, 96), np.float32)
    papers.vectors += centres[rng.integers(60, size=12_000)]
    papers.queries += centres[:40]
    papers.columns["title"] = [
        None if row % 7 == 0 else f"paper {row} " * (1 + row % 30) for row in range(12_000)
    ]
    return papers


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    """A file, and a collection of several segments with deleted rows and a changed column."""
    folder = tmp_path_factory.mktemp("served")
    khi.build(folder / "papers.khi", data.vectors, data.columns, metadata={"model": "m"}, **CHEAP)
    for rows in np.split(np.arange(3_000), [2_000, 2_700]):
        columns = {"key": [f"k{row}" for row in rows], "year": data.year[rows]}
        khi.add(folder / "papers", data.vectors[rows], columns, id="key", **CHEAP)
    khi.delete(folder / "papers", where="year = 2000")
    khi.update(folder / "papers", {"key": ["k1", "k2500"], "year": [1900, 1901]})
    return folder


@pytest.fixture
def server(folder):
    with servers.serving(folder) as server:
        yield server


def answers(index, queries, **options):
    return [index.search(query, **options).to_list() for query in queries]


def plain(row):
    return row and (row.id, row.vector.tolist(), row.attributes)


def is_like(remote, local, queries):
    options = {"where": "year >= 2010", "recall": 1}
    return len(remote) == len(local) and answers(remote, queries, **options) == answers(
        local, queries, **options
    )


def command(name, *arguments, **variables):
    program = f"import khi._commands as c; c.{name}()"
    done = subprocess.run(
        [sys.executable, "-c", program, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | variables,
    )
    return done.stdout + done.stderr


@pytest.mark.parametrize("where", [None, "year >= 2005", "year = 2020 and score < 0.5", "venue = 'ICDE'"])
def test_searches_keep_the_recall_and_read_the_right_attributes(data, server, where):
    passing = {
        None: True,
        "year >= 2005": data.year >= 2005,
        "year = 2020 and score < 0.5": (data.year == 2020) & (data.score < 0.5),
        "venue = 'ICDE'": data.venue == "ICDE",
    }[where]
    index = khi.open(server.url("papers.khi"))
    found = [index.search(query, where=where) for query in data.queries]
    assert data.recall(found, passing) >= 0.95 and {hits.stats.plan for hits in found} <= {"scan", "exact"}
    for hit in (hit for hits in found for hit in hits):
        assert np.broadcast_to(passing, 12_000)[hit.id]
        assert hit.attributes == {name: values[hit.id] for name, values in data.columns.items()}


@pytest.mark.parametrize("name", ["papers.khi", "papers", "papers/"])
def test_everything_that_reads_gives_what_the_local_index_does(data, folder, server, name):
    remote, local = khi.open(server.url(name)), khi.open(folder / name)
    ids = [row.id for row in local.rows("year = 2001")][::9]
    unknown = [-1, 10**9] if name == "papers.khi" else ["", "k1x", "z"]
    assert [plain(remote.get(id)) for id in ids + unknown] == [plain(local.get(id)) for id in ids + unknown]
    assert list(map(plain, remote.rows("year < 1995"))) == list(map(plain, local.rows("year < 1995")))
    assert remote.count("year < 2003") == local.count("year < 2003")
    assert (remote.schema, remote.metadata, remote.generation) == (
        local.schema,
        local.metadata,
        local.generation,
    )
    assert is_like(remote, local, data.queries[:3]) and remote.path == server.url(name)
    assert is_like(pickle.loads(pickle.dumps(remote)), local, data.queries[:1])
    remote.warm()
    remote.verify()


def test_the_files_of_every_version_open_at_a_url():
    golden = ROOT / "tests/golden"
    with servers.serving(golden) as server:
        for path in golden.glob("v*/*.khi"):
            remote = khi.open(server.url(path.relative_to(golden)), verify=True)
            assert repr(list(map(plain, remote.rows()))) == repr(list(map(plain, khi.open(path).rows())))


def test_stats_count_what_the_server_sees_and_a_cached_search_asks_for_nothing(data, server):
    index = khi.open(server.url("papers.khi"))
    server.log.clear()
    first = index.search(data.queries[0], where="year < 2000")
    assert all(hit.attributes and len(hit.vector) for hit in first)
    sent = sum(len(exchange.body) for exchange in server.log)
    assert (first.stats.requests, first.stats.bytes_fetched) == (len(server.log), sent) and sent > 0
    again = index.search(data.queries[0], where="year < 2000")
    assert again.to_list() == first.to_list() and again.stats.requests == 0
    assert len(server.log) == first.stats.requests


@pytest.mark.parametrize(("name", "most"), [("papers.khi", 8), ("papers/", 9)])
def test_opening_and_searching_take_few_rounds_however_many_the_segments(data, server, name, most):
    search = lambda: khi.open(server.url(name)).search(data.queries[0], where="year < 2000").to_list()  # noqa: E731
    assert server.rounds(search) <= most


def test_a_small_memory_drops_blocks_under_threads_that_read_them(data, server):
    expected = answers(khi.open(server.url("papers.khi")), data.queries[:10])
    index = khi.open(server.url("papers.khi"), memory="1MiB")
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: answers(index, data.queries[:10]), range(4))) == [expected] * 4
    assert len(list(index.rows("year = 2001"))) == np.count_nonzero(data.year == 2001)
    assert sum(index.search(query).stats.requests for query in data.queries[:5]) > 0


def test_the_cache_serves_the_next_run_within_its_size_and_survives_damage(data, server, tmp_path):
    def run(**options):
        index = khi.open(
            server.url(f"papers.khi?signature={SECRET}{len(server.log)}"), cache=tmp_path, **options
        )
        before = len(server.log)
        return answers(index, data.queries[:5]), len(server.log) - before

    expected, requests = run()
    assert requests > 0 and run() == (expected, 0)
    [file] = tmp_path.iterdir()
    assert (
        SECRET not in file.name
        and SECRET.encode() not in file.read_bytes()
        and not file.stat().st_mode & 0o77
    )
    stored = np.fromfile(file, np.uint8)
    stored[::9_001] ^= 1
    stored.tofile(file)
    assert run()[0] == expected and run() == (expected, 0)

    khi.open(server.url("papers/"), cache=tmp_path)
    assert run(cache_size="1MiB")[0] == expected
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) <= 1 << 20


@pytest.mark.parametrize("part", ["blocks", "checksums"])
def test_bytes_that_arrive_damaged_are_an_error_and_stay_in_no_cache(data, folder, server, tmp_path, part):
    expected, size = (
        answers(khi.open(server.url("papers.khi")), data.queries[:2]),
        khi.open(folder / "papers.khi").size_bytes,
    )
    table = size - size // 1025 + 64

    def damage(exchange):
        body, places = (
            np.frombuffer(exchange.body, np.uint8).copy(),
            exchange.start + np.arange(len(exchange.body)),
        )
        body[(places >= table) if part == "checksums" else (places > 1 << 16) & (places < table - 128)] ^= (
            0x10
        )
        exchange.body = body.tobytes()

    index = khi.open(server.url("papers.khi"), cache=tmp_path) if part == "blocks" else None
    server.fault = damage
    with pytest.raises(khi.CorruptError, match=r"checksum does not match|is damaged"):
        (index or khi.open(server.url("papers.khi"), cache=tmp_path)).search(data.queries[0])
    server.fault = lambda _: None
    for again in filter(None, [index, khi.open(server.url("papers.khi"), cache=tmp_path)]):
        assert answers(again, data.queries[:2]) == expected


def cut_short(exchange):
    exchange.body = exchange.body[: len(exchange.body) // 2]


def flip_a_bit(exchange):
    exchange.body = exchange.body[:-1] + bytes([exchange.body[-1] ^ (exchange.start > 0)])


@pytest.mark.parametrize(
    "fault",
    [
        lambda e: e.refuse(503),
        lambda e: e.refuse(429, **{"Retry-After": 0}),
        cut_short,
        flip_a_bit,
        lambda _: time.sleep(3),
    ],
    ids=["busy", "throttled", "short", "damaged", "silent"],
)
def test_a_passing_fault_is_retried(data, server, fault):
    expected, seen = answers(khi.open(server.url("papers.khi")), data.queries[:1]), set()

    def the_first_time(exchange):
        if exchange.start not in seen and len(seen) < 3:
            seen.add(exchange.start)
            fault(exchange)

    server.fault = the_first_time
    assert answers(khi.open(server.url("papers.khi"), timeout=1), data.queries[:1]) == expected


def ignore_the_range(exchange):
    exchange.refuse(200, bytes(100_000))


def compress(exchange):
    exchange.body = gzip.compress(exchange.body)
    exchange.headers |= {"Content-Encoding": "gzip", "Content-Length": len(exchange.body)}


def cap_the_range(exchange):
    exchange.body = exchange.body[:100]
    exchange.headers |= {
        "Content-Length": 100,
        "Content-Range": f"bytes {exchange.start}-{exchange.start + 99}/999999",
    }


@pytest.mark.parametrize(
    ("fault", "kind", "words"),
    [
        (ignore_the_range, khi.FileError, "ignores requests for a range"),
        (compress, khi.FileError, "compresses it"),
        (cut_short, khi.FileError, "cut its answer short"),
        (cap_the_range, khi.FileError, "cuts ranges short"),
        (lambda e: e.headers.update({"Content-Range": "bytes 7-9/*"}), khi.FileError, "another range"),
        (lambda e: e.refuse(403, e.target.encode()), PermissionError, "403"),
        (lambda e: e.refuse(404), FileNotFoundError, "404"),
        (lambda e: e.refuse(500), khi.FileError, "500"),
        (lambda e: e.refuse(302, Location=e.target), khi.FileError, "redirects too often"),
        (lambda e: e.refuse(200, b"<html>Log in</html>"), khi.CorruptError, "not a khi index"),
        (lambda _: time.sleep(2), khi.FileError, "timed out"),
    ],
)
def test_a_lasting_fault_gets_a_message_without_the_keys(server, fault, kind, words):
    server.fault = fault
    url = server.url(f"papers.khi?signature={SECRET}").replace("//", f"//user:{SECRET}@")
    with pytest.raises(kind, match=words) as refusal:
        khi.open(url, headers={"X-Key": SECRET}, timeout=0.5)
    assert (
        server.url("papers.khi") in str(refusal.value) and SECRET not in f"{refusal.value!r}{refusal.value}"
    )


def test_keys_do_not_follow_a_redirect_to_another_host_which_is_then_asked_directly(data, folder, server):
    with servers.serving(folder) as other:
        server.fault = lambda e: e.refuse(302, Location=other.url(e.target[1:] + "&own=1"))
        index = khi.open(server.url(f"papers.khi?signature={SECRET}"), headers={"X-Key": SECRET})
        assert len(index.search(data.queries[0])) == 10 and SECRET not in repr(index)
        assert [exchange.asked["x-key"] for exchange in server.log] == [SECRET]
        assert {exchange.target for exchange in other.log} == {"/papers.khi?own=1"}
        assert not any(SECRET in str(exchange.asked) for exchange in other.log)

        # Its URL expires.
        other.fault, server.fault = lambda e: e.refuse(403), lambda _: None
        assert is_like(index, khi.open(folder / "papers.khi"), data.queries[:1])


@pytest.mark.parametrize("has_etag", [True, False])
def test_a_replaced_file_is_an_error_until_the_refresh(data, tmp_path, has_etag):
    def build(sign):
        return khi.build(
            tmp_path / "a.khi", sign * data.vectors[:2_000], {"year": data.year[:2_000]}, **CHEAP
        )

    with servers.serving(tmp_path) as server:
        server.fault = lambda exchange: has_etag or exchange.headers.pop("ETag")
        build(1)
        index = khi.open(server.url("a.khi"), cache=tmp_path / "cache")
        new = build(-1)
        with pytest.raises(khi.CorruptError, match="replaced" if has_etag else "replaced|checksum"):
            index.search(data.queries[0])
        index.refresh()
        assert is_like(index, new, data.queries[:2])


def test_a_refresh_follows_a_collection_whose_segments_are_merged_away(data, folder, tmp_path):
    shutil.copytree(folder / "papers", tmp_path / "papers")
    with servers.serving(tmp_path) as server:
        index = khi.open(server.url("papers/"))
        khi.delete(tmp_path / "papers", "k7")
        new = khi.compact(tmp_path / "papers").index
        with pytest.raises(khi.CorruptError, match="refresh the index"):
            index.search(data.queries[0])
        index.refresh()
        assert index.generation == new.generation and is_like(index, new, data.queries[:2])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_has_connections_of_its_own(data, server):
    expected, index = (
        answers(khi.open(server.url("papers.khi")), data.queries),
        khi.open(server.url("papers.khi")),
    )
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(answers(index, data.queries) != expected)
    )
    child.start()
    assert answers(index, data.queries) == expected
    child.join(60)
    assert child.exitcode == 0


def test_bytes_open_as_the_file_does(data, folder):
    content, local = (folder / "papers.khi").read_bytes(), khi.open(folder / "papers.khi")
    for given in content, bytearray(content), memoryview(b"x" + content)[1:]:
        index = pickle.loads(pickle.dumps(khi.open(given, verify=True)))
        assert answers(index, data.queries[:2]) == answers(local, data.queries[:2]) and index.path is None
    with pytest.raises(khi.CorruptError, match="cut short"):
        khi.open(content[:-1])


def test_both_commands_read_a_url(folder, server, tmp_path):
    url = lambda name: server.url(f"{name}?signature={SECRET}")  # noqa: E731
    for name, id in ("papers.khi", 5), ("papers", "k5"):
        for verb, *rest in [
            ["search", "--like", id, "--recall", 1],
            ["get", id],
            ["count", "--where", "year < 2000"],
        ]:
            options = ["--header", f"X-Key: {SECRET}", "--cache", tmp_path]
            assert command("khi", verb, url(name), *rest, *options) == command(
                "khi", verb, folder / name, *rest
            )
        assert server.log[-1].asked["x-key"] == SECRET and any(tmp_path.iterdir())
        for before, after in [([], []), (["verify"], []), (["row"], [id])]:
            local = command("inspect", *before, folder / name, *after).replace(f"{folder}/", server.url(""))
            assert command("inspect", *before, url(name), *after) == local
    assert "metadata: model = m" in command("inspect", url("papers.khi"))
    assert SECRET not in command("inspect", "verify", url("none.khi")) + command(
        "inspect", "tree", url("papers/")
    )


def test_nginx_serves_it_under_a_certificate_that_has_to_be_trusted(folder, tmp_path):
    with servers.nginx(folder, tmp_path) as root:
        with pytest.raises(khi.FileError, match="certificate"):
            khi.open(f"{root}/papers.khi")
        search = "khi.open(at).search([1] * 96, recall=1).to_list()"
        program = f"import khi, sys; print([{search} for at in sys.argv[1:]])"
        trusting = os.environ | {"SSL_CERT_FILE": str(tmp_path / "certificate.pem")}
        remote = run_python("-c", program, f"{root}/papers.khi", f"{root}/papers", env=trusting)
        assert remote == run_python("-c", program, folder / "papers.khi", folder / "papers")


def test_a_bucket_takes_its_keys_from_the_variables_or_the_options(data, folder, tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    from pyarrow import fs

    with servers.minio(tmp_path, "tester", SECRET) as endpoint:
        patient = fs.AwsStandardS3RetryStrategy(max_attempts=10)
        options = {"endpoint_override": endpoint, "region": "us-east-1", "retry_strategy": patient}
        bucket = fs.S3FileSystem(
            access_key="tester", secret_key=SECRET, allow_bucket_creation=True, **options
        )
        bucket.create_dir("indexes")
        prefix = "indexes/d\u00e9j\u00e0 vu+100%?"
        for file in filter(os.path.isfile, folder.rglob("*")):
            with bucket.open_output_stream(f"{prefix}/{file.relative_to(folder)}") as sink:
                sink.write(file.read_bytes())

        monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
        with pytest.raises(PermissionError, match="AccessDenied"):
            khi.open(f"s3://{prefix}/papers.khi")
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", "tester")
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
        for name in "papers.khi", "papers", "papers/":
            assert is_like(khi.open(f"s3://{prefix}/{name}"), khi.open(folder / name), data.queries[:2])
        with pytest.raises(FileNotFoundError, match="NoSuchKey"):
            khi.open("s3://indexes/none.khi")
        with pytest.raises(PermissionError, match="SignatureDoesNotMatch") as refusal:
            khi.open(
                f"s3://{prefix}/papers.khi", s3={"access_key_id": "tester", "secret_access_key": "wrong"}
            )
        assert "tester" not in str(refusal.value) and "X-Amz" not in str(refusal.value)
