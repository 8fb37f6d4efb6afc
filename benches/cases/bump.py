"""`bump` over 1,000 module repositories, beside `git ls-remote` run 8 at a time over them."""

import json
import shutil

from kit import Bench, Cost

REPOSITORIES = 1000
TAGS = 10


def run(bench: Bench) -> None:
    git = "git -C seed -c user.name=bench -c user.email=bench@example.com"
    bench.run(
        f"git init -q --template= seed; {git} commit -q --allow-empty -m start;"
        f"for n in $(seq {TAGS}); do {git} tag -a -m release v1.$n.0; done; {git} gc -q"
    )
    urls: list[str] = []
    for number in range(REPOSITORIES):
        folder = bench.scratch / f"repositories/{number}"
        shutil.copytree(bench.scratch / "seed/.git", folder)
        urls.append(folder.as_uri())
        entry = bench.scratch / f"empty/modules/a/acme/m{number}/aws.json"
        entry.parent.mkdir(parents=True)
        entry.write_text(json.dumps({"repository": urls[-1], "versions": []}, indent=2))
    (bench.scratch / "urls").write_text("\n".join(urls))

    def again() -> Cost:
        return bench.run([bench.linkspan, "bump", "tree"])

    def first() -> Cost:
        bench.run("rm -rf tree; cp -r empty tree; sync")
        cost = again()
        assert f"Added {REPOSITORIES * TAGS} versions" in (bench.scratch / "last.log").read_text()
        return cost

    def baseline() -> Cost:
        return bench.run("xargs -P 8 -n 1 git ls-remote --tags < urls")

    new, unchanged, theirs = bench.race(first, again, baseline)
    bench.ratio("`bump` of 1,000 modules, 10 new tags each, against `git ls-remote`", new, theirs, "<= 1.2")
    bench.ratio("`bump` of 1,000 modules, nothing new, against `git ls-remote`", unchanged, theirs, "<= 1.2")
