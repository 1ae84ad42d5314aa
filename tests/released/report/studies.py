"""The studies and reports in stored.tar.xz. Run as a script, it writes that file with the installed release.

Never write it again: it shows what the release 8b97ef5 reported. For a later release, give another name:
python studies.py FILE.tar.xz
"""

import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import lsgo_cluster

STUDIES = ("suite", "second", "official", "limits", "design", "overlap")
IMPORTS = ("runs.csv --algorithm theirs", "means.csv --summary --runs 25")
# Each report's studies and options.
REPORTS = {
    "suite": (["suite"], {}),
    "suite-options": (["suite"], {"control": "fragile", "alpha": 0.1, "equal_below": 1, "target": 50}),
    "suite-earlier": (["suite"], {"budget": "103*D", "target_range": (1e6, 1)}),
    "combined": (["suite", "second"], {"problems": "*d4*", "algorithms": ["fragile*", "decc-g*=10"]}),
    "official": (["official"], {"equal_below": 1e-8}),
    "limits": (["limits"], {}),
    "limits-earlier": (["limits"], {"budget": 30}),
    "design": (["design"], {}),
    "overlap": (["overlap"], {}),
}


def write_report(name, out, **more):
    """Of studies in the working folder. Returns the names of its files."""
    studies, options = REPORTS[name]
    lsgo_cluster.report(*studies, out=out, **options, **more)
    files = (path for path in out.rglob("*") if path.is_file())
    return sorted(path.relative_to(out).as_posix() for path in files)


def _write_all(archive):
    for name in STUDIES:
        lsgo_cluster.run(f"{name}.yaml", name, workers=1)
    for words in IMPORTS:
        command = ["import", *words.split(), "--budget", "3e6", "--out", "official"]
        subprocess.run([sys.executable, "-m", "lsgo_cluster", *command], check=True)
    for name in REPORTS:
        out = Path("reports", name)
        (out / "names.txt").write_text("\n".join(write_report(name, out)))
    kept = [
        path for name in STUDIES for path in Path(name).rglob("*") if path.suffix in (".json", ".parquet")
    ]
    for path in sorted([*kept, *Path("reports").glob("*/*.csv"), *Path("reports").glob("*/names.txt")]):
        archive.add(path)


if __name__ == "__main__":
    with tarfile.open(sys.argv[1], "w:xz") as archive, tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(Path(__file__).with_name("inputs"), scratch, dirs_exist_ok=True))
        _write_all(archive)
