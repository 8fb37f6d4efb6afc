"""Git sources: a clone from the resolver beside `git http-backend`, and a 500 MB repository."""

import contextlib
import os
import random
import shutil
import subprocess
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from kit import Bench, Cost, peak_megabytes

COMMITS = 2000
LARGE_FILES = 50
LARGE_BYTES = 10_000_000


@contextlib.contextmanager
def http_backend(root: Path) -> Iterator[str]:
    """Runs git's own CGI program for each request."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            path, _, query = self.path.partition("?")
            names = {"Content-Type": "CONTENT_TYPE", "Content-Encoding": "HTTP_CONTENT_ENCODING", "Git-Protocol": "GIT_PROTOCOL"}
            env = {variable: self.headers.get(header, "") for header, variable in names.items()}
            env |= {"PATH": os.environ["PATH"], "GIT_PROJECT_ROOT": str(root), "GIT_HTTP_EXPORT_ALL": "1"}
            env |= {"REQUEST_METHOD": self.command, "PATH_INFO": path, "QUERY_STRING": query}
            with subprocess.Popen(["git", "http-backend"], env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as git:
                assert git.stdin and git.stdout
                git.stdin.write(self.rfile.read(int(self.headers.get("Content-Length", 0))))
                git.stdin.close()
                self.wfile.write(b"HTTP/1.0 200 OK\r\n")
                shutil.copyfileobj(git.stdout, self.wfile, 1 << 20)

        do_POST = do_GET

        def log_message(self, format: str, *arguments: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def write_history(folder: Path, changes: Iterator[tuple[str, bytes]]) -> None:
    """Makes a packed repository with one commit for each change."""
    subprocess.run(["git", "init", "-q", "--bare", "--initial-branch=main", folder], check=True)
    with subprocess.Popen(["git", "-C", folder, "fast-import", "--quiet"], stdin=subprocess.PIPE) as git:
        assert git.stdin
        for number, (name, content) in enumerate(changes):
            git.stdin.write(f"commit refs/heads/main\ncommitter B <b@example.com> {number} +0000\ndata 6\nchange\n".encode())
            git.stdin.write(f"M 644 inline {name}\ndata {len(content)}\n".encode() + content + b"\n")
    subprocess.run(["git", "-C", folder, "-c", "core.bigFileThreshold=1m", "repack", "-adfq"], check=True)


def edits() -> Iterator[tuple[str, bytes]]:
    chance = random.Random(1)
    files = [[f'variable "v{chance.getrandbits(40)}" {{}}\n' for _ in range(300)] for _ in range(100)]
    for _ in range(COMMITS):
        number = chance.randrange(len(files))
        files[number][chance.randrange(300)] = f'variable "v{chance.getrandbits(40)}" {{}}\n'
        yield f"modules/m{number}/main.tf", "".join(files[number]).encode()


def run(bench: Bench) -> None:
    hosts = bench.scratch / "hosts"
    write_history(hosts / "text", edits())
    write_history(hosts / "large", ((f"data/{n}.bin", os.urandom(LARGE_BYTES)) for n in range(LARGE_FILES)))
    env = {"GIT_CONFIG_COUNT": "1", "GIT_CONFIG_KEY_0": f"url.file://{hosts}/.insteadOf", "GIT_CONFIG_VALUE_0": "https://example.com/"}
    sources = [f"git::https://example.com/{name}" for name in ["text", "large"]]

    def clone(url: str) -> Cost:
        bench.clear("copy")
        return bench.run(["git", "clone", "--quiet", "--bare", url, "copy"])

    with bench.registry() as registry, http_backend(hosts) as backend:
        destination = [f"oci://{registry.host}/tofu", "--plain-http"]
        for command in [
            ["mirror", *sources, "--tree", "tree", "--strict"],
            ["bundle", "tree", "--out", "all.tar"],
            ["verify", "all.tar"],
            ["push", "all.tar", *destination],
            ["pull", *destination, "--out", "pulled"],
        ]:
            megabytes = bench.own_megabytes([bench.linkspan, *command], env)
            bench.report(f"Memory of `{command[0]}` with a 500 MB repository, without git's", megabytes, " MB", "<= 150")
        with bench.resolver("all.tar") as resolver:
            for name, size in [("text", f"{COMMITS:,} commits"), ("large", "500 MB")]:
                ours, theirs = bench.race(lambda: clone(f"{resolver.url}/git/example.com/{name}"), lambda: clone(f"{backend}/{name}"))
                bench.ratio(f"A clone of {size}, to `git http-backend`", ours, theirs, "<= 1")
            bench.report("The resolver's memory after those", peak_megabytes(resolver.process), " MB", "<= 150")
            clone(f"{resolver.url}/git/example.com/text")
    ours, gits = (sum(pack.stat().st_size for pack in folder.glob("objects/pack/*.pack")) for folder in [bench.scratch / "copy", hosts / "text"])
    bench.report(f"The packs of {COMMITS:,} commits, to `git repack -adf`", ours / gits, "×", "<= 2", f"{ours:,} against {gits:,} bytes")
