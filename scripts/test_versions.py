"""Install and test both ends of the dependencies' ranges, and each Python. See benchmarks/platforms.md.

    python scripts/test_versions.py                     # every leg, on the tests of what it varies
    python scripts/test_versions.py floors python3.14   # only these legs
    python scripts/test_versions.py --tests tests       # the whole suite in each leg

It needs uv (`pip install uv`), and finds each Python on PATH, through pyenv, or by --python.
Releases of Ray differ in what they contact, so the tests run in a Linux network namespace with no route out.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NEEDS = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["test"]
SHOWN = ("numba", "numpy", "scipy", "pandas", "pyarrow", "typer", "ray")
OFFLINE = ("unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh")

KERNELS = ("engine/native/test_arithmetic.py", "engine/test_golden.py")
LOCAL = (
    "cluster/cli/test_help.py",
    "cluster/running/backends/test_local.py",
    "cluster/store/test_format_1.py",
)
LIBRARIES = ("cluster/spec", "cluster/store", "cluster/statistics", "cluster/report")
PRIVATE_RAY = ("cluster/running/backends/test_ray_private.py",)
ACTORS = "cluster/running/backends/test_simulations.py::test_the_workers_of_a_node_share_an_actor"
CLUSTER = (
    *PRIVATE_RAY,
    ACTORS,
    "cluster/running/backends/test_ray_cluster.py",
    "cluster/running/jobs/test_commands.py",
)
PLATFORMS = {
    "Linux, x86-64": "x86_64-manylinux_2_28",
    "Linux, ARM": "aarch64-manylinux_2_28",
    "macOS, Apple silicon": "aarch64-apple-darwin",
    "macOS, Intel": "x86_64-apple-darwin",
    "Windows, x86-64": "x86_64-pc-windows-msvc",
    "Windows, ARM": "aarch64-pc-windows-msvc",
}


@dataclass(frozen=True)
class Leg:
    python: str
    needs: list[str]
    tests: tuple[str, ...]


def at_floor(need: str) -> str:
    """`numba>=0.62,<0.69` becomes `numba==0.62`, so that a floor that cannot be installed is an error."""
    return re.sub(r">=([\d.]+)[^;]*", r"==\1", need, count=1)


LEGS = {
    "floors": Leg("3.11", [at_floor(need) for need in NEEDS], (*KERNELS, *LOCAL[:2], *LIBRARIES, *CLUSTER)),
    "python3.12": Leg("3.12", NEEDS, (*KERNELS, *LOCAL, *PRIVATE_RAY)),
    "python3.13": Leg("3.13", NEEDS, (*KERNELS, *LOCAL, *PRIVATE_RAY)),
    "python3.14": Leg("3.14", NEEDS, (*KERNELS, *LOCAL, *PRIVATE_RAY)),
    "no-ray": Leg(
        "3.11", [need for need in NEEDS if not need.startswith("ray[")], (*LOCAL, "test_dependencies.py")
    ),
}
PYTHONS = sorted({leg.python for leg in LEGS.values()})


def output_of(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    return done.stdout.strip() if done.returncode == 0 else ""


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_head(*cells: str) -> None:
    print_row(*cells)
    print(f"{'|---' * len(cells)}|")


def find_python(version: str, given: list[str]) -> str | None:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"), "versions")
    for python in (*given, sys.executable, f"python{version}", *pyenv.glob(f"{version}.*/bin/python")):
        if shutil.which(python) and output_of(python, "-V").startswith(f"Python {version}."):
            return shutil.which(python)
    return None


def run_leg(name: str, base: str, options: argparse.Namespace) -> bool:
    """Print the leg's row, and return whether it passed."""
    leg, folder = LEGS[name], options.folder.resolve() / name
    python, log = folder / "bin" / "python", folder.parent / f"{name}.log"
    install = [options.uv, "pip", "install", "--python", python]
    tests = options.tests or [f"tests/{path}" for path in leg.tests]
    steps = [
        [options.uv, "venv", "--allow-existing", "--python", base, folder],
        [*install, "--exact", "--upgrade", "--only-binary", ":all:", "pip", *leg.needs],
        [*install, "--no-deps", "--editable", ROOT],
        [*OFFLINE, python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--durations=10", *tests],
    ]
    with log.open("wb") as file:
        failed = next((x for x in steps if subprocess.call(x, cwd=ROOT, stdout=file, stderr=file)), None)
    last_line = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()[-1]
    counts = re.sub(r", \d+ warnings?| in \d.*", "", last_line)
    result = counts if failed in (None, steps[-1]) else "cannot be installed"
    installed = dict(re.findall(r"(\S+)==(\S+)", output_of(options.uv, "pip", "freeze", "--python", python)))
    versions = [output_of(base, "-V").split()[1], *(installed.get(library, "none") for library in SHOWN)]
    print_row(name, *versions, f"{result}: see {log}" if failed else result)
    return not failed


def print_wheels(uv: str) -> None:
    """Where every dependency has a released wheel. Nothing is installed or run."""
    os.environ["MACOSX_DEPLOYMENT_TARGET"] = "14.0"
    resolve = [uv, "pip", "compile", ROOT / "pyproject.toml", "--only-binary", ":all:", "--no-header"]
    print_head("System", *PYTHONS)
    for system, platform in PLATFORMS.items():
        found = [output_of(*resolve, "--python-platform", platform, "--python-version", x) for x in PYTHONS]
        print_row(system, *map(describe_pins, found))


def describe_pins(pins: str) -> str:
    if not re.search(r"^numba==[\d.]+$", pins, re.MULTILINE):  # a beta does not count
        return "no"
    return "yes" if "\nray==" in pins else "without Ray"


def main() -> int:
    names = [*LEGS, "wheels"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("legs", nargs="*", default=names, metavar="LEG", help=", ".join(names))
    parser.add_argument("--tests", nargs="+", metavar="PATH", help="run these in place of each leg's own")
    parser.add_argument("--python", action="append", default=[], metavar="PATH", help="one more interpreter")
    parser.add_argument("--folder", type=Path, default=ROOT / ".venvs", help="for environments and logs")
    parser.add_argument("--uv", default=shutil.which("uv", path=Path(sys.executable).parent) or "uv")
    options = parser.parse_args()
    if unknown := set(options.legs) - set(names):
        parser.error(f"there is no leg {min(unknown)}. Choose from {', '.join(names)}.")
    if not shutil.which(options.uv):
        parser.error("uv is missing. Install it with `pip install uv`, or give its path with --uv.")
    legs = [name for name in options.legs if name in LEGS]
    if legs and not (shutil.which("unshare") and output_of(*OFFLINE, "echo", "made")):
        parser.error("cannot make a network namespace. That takes Linux, unshare and ip, and may take root.")
    options.folder.mkdir(parents=True, exist_ok=True)
    # uv installs no bytecode. If Python keeps none either, Ray's agents can take too long to start.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

    passed = []
    if legs:
        print_head("Leg", "Python", *SHOWN, "Tests")
    for name in legs:
        base = find_python(LEGS[name].python, options.python)
        if base is None:
            print_row(name, LEGS[name].python, *[""] * len(SHOWN), "not run: give this Python with --python")
        passed.append(base is not None and run_leg(name, base, options))
    if "wheels" in options.legs:
        print()
        print_wheels(options.uv)
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
