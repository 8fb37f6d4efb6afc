"""A registry to mirror from, as files for nginx."""

import hashlib
import itertools
import json
import shutil
import subprocess
import zipfile
from pathlib import Path

from kit import Bench, Command

HOST = "registry.example.com"
PLATFORMS = ["linux_amd64", "darwin_arm64"]
PROVIDERS = 4


def write_zip(path: Path, program: bytes, size: int) -> None:
    """Terraform's own program stands for a provider's: both are Go, and inflate alike."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=6) as archive:
        with archive.open("terraform-provider", "w", force_zip64=True) as member:
            for start in itertools.cycle(range(0, len(program), 1 << 20)):
                member.write(program[start : start + (1 << 20)])
                if path.stat().st_size >= size:
                    return


def publish(bench: Bench, site: Path, url: str, total_bytes: int) -> None:
    """Writes the answers and files of a registry. The zips differ only in their comments."""
    home = bench.scratch / "gnupg"
    home.mkdir(mode=0o700)
    gpg: Command = ["gpg", "--homedir", home, "--batch", "--quiet"]
    bench.run([*gpg, "--passphrase", "", "--quick-generate-key", "Benchmark", "rsa2048"])
    armor = subprocess.check_output([*gpg, "--armor", "--export"], text=True)
    model = bench.scratch / "model.zip"
    program = Path(shutil.which("terraform") or "terraform").read_bytes()
    write_zip(model, program, total_bytes // (PROVIDERS * len(PLATFORMS)))
    for name in (f"p{number}" for number in range(PROVIDERS)):
        folder, base = site / "acme" / name, f"{url}/acme/{name}"
        folder.mkdir(parents=True)
        lines = []
        for target in PLATFORMS:
            filename = f"terraform-provider-{name}_1.0.0_{target}.zip"
            shutil.copyfile(model, folder / filename)
            with zipfile.ZipFile(folder / filename, "a") as archive:
                archive.writestr(f"terraform-provider-{name}", "")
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
