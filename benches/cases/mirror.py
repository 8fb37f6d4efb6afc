"""`mirror` beside `terraform providers mirror`, on 1 GB of signed provider zips from one origin."""

import hashlib
import itertools
import json
import shutil
import subprocess
import zipfile
from pathlib import Path

from kit import Bench, Command, Cost

HOST = "registry.example.com"
PLATFORMS = ["linux_amd64", "darwin_arm64"]
TOTAL_BYTES = 1_000_000_000
PROVIDERS = 4


def write_zip(path: Path, program: bytes, size: int) -> None:
    """Terraform's own program stands for a provider's: both are Go, and inflate alike."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=6) as archive:
        with archive.open("terraform-provider", "w", force_zip64=True) as member:
            for start in itertools.cycle(range(0, len(program), 1 << 20)):
                member.write(program[start : start + (1 << 20)])
                if path.stat().st_size >= size:
                    return


def publish(bench: Bench, site: Path, url: str) -> None:
    """Writes the answers and files of a registry. The zips differ only in their comments."""
    home = bench.scratch / "gnupg"
    home.mkdir(mode=0o700)
    gpg: Command = ["gpg", "--homedir", home, "--batch", "--quiet"]
    bench.run([*gpg, "--passphrase", "", "--quick-generate-key", "Benchmark", "rsa2048"])
    armor = subprocess.check_output([*gpg, "--armor", "--export"], text=True)
    model = bench.scratch / "model.zip"
    program = Path(shutil.which("terraform") or "terraform").read_bytes()
    write_zip(model, program, TOTAL_BYTES // (PROVIDERS * len(PLATFORMS)))
    for name in (f"p{number}" for number in range(PROVIDERS)):
        folder, base = site / "acme" / name, f"{url}/acme/{name}"
        folder.mkdir(parents=True)
        lines = []
        for target in PLATFORMS:
            filename = f"terraform-provider-{name}_1.0.0_{target}.zip"
            shutil.copyfile(model, folder / filename)
            with zipfile.ZipFile(folder / filename, "a") as archive:
                archive.comment = filename.encode()
            shasum = hashlib.sha256((folder / filename).read_bytes()).hexdigest()
            lines.append(f"{shasum}  {filename}\n")
            system, arch = target.split("_")
            answer = {
                "protocols": ["5.0"],
                "os": system,
                "arch": arch,
                "filename": filename,
                "shasum": shasum,
                "download_url": f"{base}/{filename}",
                "shasums_url": f"{base}/SHA256SUMS",
                "shasums_signature_url": f"{base}/SHA256SUMS.sig",
                "signing_keys": {"gpg_public_keys": [{"ascii_armor": armor}]},
            }
            path = folder / "1.0.0/download" / system / arch
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(answer))
        (folder / "versions").write_text(json.dumps({"versions": [{"version": "1.0.0"}]}))
        (folder / "SHA256SUMS").write_text("".join(lines))
        bench.run([*gpg, "--detach-sign", folder / "SHA256SUMS"])
    bench.run(["gpgconf", "--homedir", home, "--kill", "gpg-agent"])


def run(bench: Bench) -> None:
    site, infra, settings = (bench.scratch / name for name in ["site", "infra", "cli.tfrc"])
    infra.mkdir()
    required = {f"p{n}": {"source": f"{HOST}/acme/p{n}"} for n in range(PROVIDERS)}
    (infra / "main.tf.json").write_text(json.dumps({"terraform": {"required_providers": required}}))
    env = {"TF_CLI_CONFIG_FILE": str(settings)}

    def ours() -> Cost:
        bench.clear("tree", "cache")
        flags = [f"--platform={target}" for target in PLATFORMS]
        return bench.run([bench.linkspan, "mirror", "infra", "--tree", "tree", *flags], env)

    def theirs() -> Cost:
        bench.clear("copy")
        flags = [f"-platform={target}" for target in PLATFORMS]
        return bench.run(["terraform", "-chdir=infra", "providers", "mirror", *flags, "../copy"], env)

    with bench.nginx(site) as origin:
        publish(bench, site, origin.url)
        settings.write_text(f'host "{HOST}" {{\n  services = {{ "providers.v1" = "{origin.url}/" }}\n}}\n')
        mirrored, baseline = bench.race(ours, theirs)
    bench.ratio("`mirror` of 1 GB, beside `terraform providers mirror`", mirrored, baseline, "<= 0.5")

    bench.clear("site", "copy")
    costs = {"mirror": mirrored}
    with bench.registry() as registry:
        destination = [f"oci://{registry.host}/tofu", "--plain-http"]
        for command in [
            ["bundle", "tree", "--out", "all.tar"],
            ["verify", "all.tar"],
            ["push", "all.tar", *destination],
            ["pull", *destination, "--out", "pulled"],
        ]:
            costs[command[0]] = bench.run([bench.linkspan, *command])
    for name, cost in costs.items():
        bench.report(f"Memory of `{name}` on 1 GB", cost.megabytes, " MB", "<= 100", f"{cost.seconds:.1f} s")
