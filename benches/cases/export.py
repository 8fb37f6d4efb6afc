"""`export` of the public registry, beside a copy of what it wrote."""

from kit import Bench


def run(bench: Bench) -> None:
    bench.run([bench.linkspan, "build", bench.public_tree, "--out", "dist"])
    bench.clear()
    # One round: each writes more than a million files and folders.
    url = "https://tofu.example.com"
    exported = bench.run([bench.linkspan, "export", "dist", "--out", "site", "--public-url", url])
    bench.clear()
    copied = bench.run(["cp", "-r", "site", "copy"])
    bench.ratio("`export` from nothing, to `cp -r` of its output", exported, copied, "<= 1")
