"""Warm answers under `wrk`, beside nginx serving the same bytes as files."""

import re
import statistics
import subprocess
import urllib.request

from kit import Bench

PATHS = {
    "`versions`": "/v1/providers/hashicorp/random/versions",
    "`download`": "/v1/providers/hashicorp/random/3.6.0/download/linux/amd64",
}
MILLISECONDS = {"us": 0.001, "ms": 1.0, "s": 1000.0}


def load(url: str) -> tuple[float, float]:
    """Requests a second, and the 99th percentile in milliseconds."""
    output = subprocess.check_output(["wrk", "-t1", "-c64", "-d5s", "--latency", url], text=True)
    rate = re.search(r"Requests/sec:\s+([\d.]+)", output)
    slowest = re.search(r"99%\s+([\d.]+)(\w+)", output)
    if rate is None or slowest is None or "Non-2xx" in output or "Socket errors" in output:
        raise SystemExit(output)
    return float(rate[1]), float(slowest[1]) * MILLISECONDS[slowest[2]]


def run(bench: Bench) -> None:
    bench.run(["cp", "-r", bench.public_tree, "tree"])
    (bench.scratch / "tree/linkspan.toml").write_text('[aliases]\nhashicorp = "opentofu"\n')
    bench.run([bench.linkspan, "build", "tree", "--out", "dist"])
    bench.clear()
    with bench.resolver("dist") as resolver, bench.nginx(bench.scratch / "site") as nginx:
        for name, path in PATHS.items():
            file = bench.scratch / f"site{path}"
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(urllib.request.urlopen(resolver.url + path).read())
            rounds = [load(resolver.url + path) + load(nginx.url + path) for _ in range(bench.rounds)]
            rate, p99, their_rate, their_p99 = (statistics.median(column) for column in zip(*rounds))
            detail = f"{rate:,.0f} against {their_rate:,.0f} a second, of {file.stat().st_size:,} bytes"
            bench.report(f"Warm {name} answers, to nginx", rate / their_rate, "×", ">= 1", detail)
            detail = f"{p99:.2f} ms against {their_p99:.2f} ms"
            bench.report("Their p99, to nginx's", p99 / their_p99, "×", "<= 1", detail)
