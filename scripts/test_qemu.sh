#!/bin/bash
# Runs the kernels' tests and a short study with an ARM Python under QEMU, where the only network is loopback.
# Then it runs the study on this machine, and says which trials have the same bits on both.
#
#   scripts/test_qemu.sh
#   scripts/test_qemu.sh tests/engine/problems     # any arguments go to pytest, in place of the kernels' tests
#
# The first run sets up .venvs/qemu, or the folder in LSGO_QEMU_DIR, and later runs reuse it. It takes the versions
# of Python and the libraries from the .venv that `make test` makes, or from the environment of PYTHON.
# Needs Linux on x86-64, qemu-aarch64-static, micromamba, unshare and ip.
set -euo pipefail

folder=$(realpath --canonicalize-missing "${LSGO_QEMU_DIR:-$(dirname "$0")/../.venvs/qemu}")
cd "$(dirname "$0")/.."
x86=${PYTHON:-$PWD/.venv/bin/python}
arm=$folder/python/bin/emulated
GLIBC=28 SYSROOT=aarch64-conda-linux-gnu/sysroot

export PYTHONPATH=$PWD/engine:$PWD/cluster
unset PYTHONDONTWRITEBYTECODE

offline() {
    unshare --map-root-user --net --mount sh -c 'ip link set lo up && exec "$@"' sh "$@"
}

# QEMU shows the x86 machine's /proc/cpuinfo, from which LLVM takes the model of CPU and its instructions.
on_arm() {
    printf '%s\t: %s\n' processor 0 Features "fp asimd aes pmull sha1 sha2 crc32 atomics fphp asimdhp asimddp" \
        "CPU implementer" 0x41 "CPU architecture" 8 "CPU variant" 0x4 "CPU part" 0xd0c "CPU revision" 1 \
        > "$folder/cpuinfo"
    offline sh -c 'mount --bind "$0" /proc/cpuinfo && exec "$@"' "$folder/cpuinfo" "$arm" "$@"
}

install() {
    local version platforms
    version=$("$x86" -c 'import sysconfig; print(sysconfig.get_python_version())')
    platforms=$(seq --format "--platform=manylinux_2_%g_aarch64" 17 $GLIBC)
    rm -rf "$folder/python"
    CONDA_OVERRIDE_GLIBC=2.$GLIBC micromamba create --quiet --yes --root-prefix "$folder/mamba" \
        --prefix "$folder/python" --platform linux-aarch64 --override-channels --channel conda-forge \
        "python=$version" sysroot_linux-aarch64=2.$GLIBC libstdcxx
    "$x86" -m pip install --quiet --no-compile --upgrade --only-binary :all: \
        $platforms --platform=manylinux2014_aarch64 --target "$folder/python/lib/python$version/site-packages" \
        --constraint <("$x86" -m pip freeze --exclude lsgo-cluster) . pytest hypothesis

    # Python takes this script for itself, so the processes that it starts are emulated too.
    cat > "$arm" <<SCRIPT
#!/bin/sh
prefix=\${0%/bin/*}
exec qemu-aarch64-static -cpu neoverse-n1 -L "\$prefix/$SYSROOT" -0 "\$0" "\$prefix/bin/python" "\$@"
SCRIPT
    chmod +x "$arm"
}

write_study() {
    cat > "$1" <<'SPEC'
name: short
problems:
  - {name: elliptic, benchmark: cec2010/f1, dimension: 100}
  - {name: ackley, benchmark: cec2010/f3, dimension: 100}
  - {name: rotated-rastrigin, benchmark: cec2010/f10, dimension: 100}
  - {name: rosenbrock, benchmark: cec2010/f20, dimension: 100}
algorithms: [decc-ndg-cude, decc-dg, decc-g, auto]
runs: 1
budget: 30000
seed: 1
SPEC
}

compare() {
    "$x86" - "$@" <<'CHECK'
import sys

import lsgo_cluster

x86, arm = (lsgo_cluster.load(folder).set_index(["algorithm", "problem"]) for folder in sys.argv[1:])
print(f"x86: {x86.cpu.iloc[0]}\nARM: {arm.cpu.iloc[0]}")
same = 0
for trial in sorted(x86.index):
    here, there = x86.loc[trial], arm.loc[trial]
    if here.best_value == there.best_value and here.best_x.tobytes() == there.best_x.tobytes():
        same += 1
        print(*trial, "has the same bits")
    else:
        print(*trial, f"differs: {here.best_value} on x86, and {there.best_value} on ARM")
print(f"{same} of {len(x86)} trials have x86's bits in their best value and point.")
CHECK
}

for tool in "$x86" qemu-aarch64-static micromamba unshare ip; do
    command -v "$tool" > /dev/null || { echo "$0 needs $tool, which was not found." >&2; exit 1; }
done
mkdir -p "$folder"
wanted=$("$x86" -m pip freeze --exclude lsgo-cluster | cksum)
if [ "$(cat "$folder/has-libraries" 2> /dev/null)" != "$wanted" ]; then
    install
    echo "$wanted" > "$folder/has-libraries"
fi

[ $# -gt 0 ] || set -- tests/engine/native/test_arithmetic.py tests/engine/test_golden.py \
    tests/engine/problems/test_{cec2010,restricted}.py \
    tests/engine/native/test_kernels.py::test_kernels_stay_inside_their_arrays_and_read_nothing_unset
status=0
on_arm -m pytest -rfEs -p no:cacheprovider "$@" || status=$?

study=$folder/study
rm -rf "$study"
mkdir "$study"
write_study "$study/short.yaml"
on_arm -m lsgo_cluster run "$study/short.yaml" --out "$study/arm" --workers 1 --no-figures
offline "$x86" -m lsgo_cluster run "$study/short.yaml" --out "$study/x86" --workers 1 --no-figures > /dev/null
compare "$study/x86" "$study/arm"
exit $status
