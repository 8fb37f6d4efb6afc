"""Search and pages over the public registry, timed by one client on loopback."""

import http.client
import statistics
import time

from kit import Bench, peak_megabytes

# Each is sent letter by letter, as the search field sends it.
TYPED = ["aws", "terraform-aws-modules/vpc/aws", "google kubernetes engine", "no such thing"]
# The entry with the most versions.
LARGEST = "/browse/modules/eda-dev-test/test/aws/"


def milliseconds(connection: http.client.HTTPConnection, path: str) -> float:
    started = time.perf_counter()
    connection.request("GET", path, headers={"Accept-Encoding": "gzip"})
    response = connection.getresponse()
    response.read()
    if response.status != 200:
        raise SystemExit(f"{path} answered {response.status}")
    return (time.perf_counter() - started) * 1000


def run(bench: Bench) -> None:
    bench.run([bench.linkspan, "build", bench.public_tree, "--out", "dist"])
    bench.clear()
    paths = [f"/?q={text[:end].replace(' ', '+')}" for text in TYPED for end in range(len(text) + 1)]
    with bench.resolver("dist") as resolver:
        connection = http.client.HTTPConnection(resolver.host)
        before = peak_megabytes(resolver.process)
        first = milliseconds(connection, "/")
        times = [milliseconds(connection, path) for _ in range(5 * bench.rounds) for path in paths]
        grown = peak_megabytes(resolver.process) - before
        largest = milliseconds(connection, LARGEST)
    detail = (
        f"median {statistics.median(times):.1f} ms; the first took {first:.0f} ms and {grown:.0f} MB;"
        f" the largest page takes {largest:.0f} ms"
    )
    bench.report("Search, 99th percentile", statistics.quantiles(times, n=100)[-1], " ms", "<= 20", detail)
