"""A 700 MB package through the resolver, beside fetching it from the registry."""

import hashlib
import json
import os
import urllib.request
import zipfile

from kit import Bench, Cost, peak_megabytes

MEGABYTES = 700


def write_provider(bench: Bench) -> str:
    """Gives the zip's checksum."""
    folder = bench.scratch / "tree/providers/a/acme/large"
    folder.mkdir(parents=True)
    with zipfile.ZipFile(folder / "large.zip", "w") as archive:
        with archive.open("terraform-provider-large", "w") as program:
            for _ in range(MEGABYTES):
                program.write(os.urandom(1_000_000))
    with (folder / "large.zip").open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    (folder / "SHA256SUMS").write_text(f"{checksum}  large.zip\n")
    target = {"os": "linux", "arch": "amd64", "download_url": "large/large.zip", "shasum": checksum}
    version = {"version": "1.0.0", "shasums_url": "large/SHA256SUMS", "targets": [target]}
    folder.with_suffix(".json").write_text(json.dumps({"versions": [version]}))
    return checksum


def run(bench: Bench) -> None:
    checksum = write_provider(bench)

    def fetch(url: str) -> Cost:
        return bench.run(["curl", "--fail", "--silent", "--show-error", "--output", os.devnull, url])

    with bench.registry() as registry:
        source = [f"oci://{registry.host}/tofu", "--plain-http"]
        pushed = bench.run([bench.linkspan, "push", "tree", *source])
        bench.report("Memory of `push` of a 700 MB package", pushed.megabytes, " MB", "<= 100")
        bench.clear()
        with bench.resolver(*source) as resolver:
            answer = f"{resolver.url}/v1/providers/acme/large/1.0.0/download/linux/amd64"
            url = json.load(urllib.request.urlopen(answer))["download_url"]
            blob = f"{registry.url}/v2/tofu/providers/acme/large/blobs/sha256:{checksum}"
            # Brings the registry's file into the page cache.
            fetch(blob)
            first = fetch(url)
            later, direct = bench.race(lambda: fetch(url), lambda: fetch(blob))
            for which, cost in [("first", first), ("later", later)]:
                work = f"Speed of a 700 MB package through the resolver, to the registry: {which} download"
                detail = f"{MEGABYTES / cost.seconds:,.0f} against {MEGABYTES / direct.seconds:,.0f} MB/s"
                bench.report(work, direct.seconds / cost.seconds, "×", ">= 0.5", detail)
        with bench.resolver(*source) as resolver:
            path = url.split("/", 3)[3]
            bench.run(f"seq 20 | xargs -P 20 -I N curl --fail --silent -o /dev/null {resolver.url}/{path}")
            bench.report("The resolver's memory with 20 at once", peak_megabytes(resolver.process), " MB", "<= 100")
