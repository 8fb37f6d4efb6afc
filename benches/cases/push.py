"""`push` of 1,000 real entries, beside `oras push` of the same layers run 8 at a time."""

import itertools
import json
import shutil

from kit import Bench, Cost

ENTRIES = 1000


def choose(bench: Bench) -> None:
    """An even sample of the public tree, with all of its keys."""
    tree = bench.public_tree
    files = sorted([*tree.glob("providers/*/*/*.json"), *tree.glob("modules/*/*/*/*.json")])
    for file in files[:: len(files) // ENTRIES][:ENTRIES]:
        place = bench.scratch / "tree" / file.relative_to(tree)
        place.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, place)
    shutil.copytree(tree / "keys", bench.scratch / "tree/keys")


def oras_arguments(bench: Bench) -> list[str]:
    """Unpacks each entry's layers, and gives the end of its `oras push` line."""
    blobs = bench.scratch / "dist/oci/blobs/sha256"
    lines: list[str] = []
    for number, entry in enumerate(json.loads((bench.scratch / "dist/index.json").read_text())):
        manifest = json.loads((blobs / entry["digest"][7:]).read_text())
        line = f"{entry['links']['self']} --artifact-type {manifest['artifactType']}"
        for layer in manifest["layers"]:
            name = f"layers/{number}/{layer['annotations']['org.opencontainers.image.title']}"
            (bench.scratch / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(blobs / layer["digest"][7:], bench.scratch / name)
            line += f" {name}:{layer['mediaType']}"
        lines.append(line)
    return lines


def run(bench: Bench) -> None:
    choose(bench)
    bench.run([bench.linkspan, "build", "tree", "--out", "dist"])
    lines, names = oras_arguments(bench), itertools.count()

    def ours() -> Cost:
        bench.clear()
        with bench.registry(f"registry-{next(names)}") as registry:
            return bench.run([bench.linkspan, "push", "dist", f"oci://{registry.host}/tofu", "--plain-http"])

    def theirs() -> Cost:
        bench.clear()
        with bench.registry(f"registry-{next(names)}") as registry:
            (bench.scratch / "lines").write_text("".join(f"{registry.host}/tofu/{line}\n" for line in lines))
            return bench.run("xargs -P 8 -L 1 oras push --plain-http <lines")

    pushed, baseline = bench.race(ours, theirs)
    detail = f"{pushed.seconds:.1f} s against {baseline.seconds:.1f} s"
    work = "Speed of `push` of 1,000 entries, to `oras push` 8 at a time"
    bench.report(work, baseline.seconds / pushed.seconds, "×", ">= 2", detail)
