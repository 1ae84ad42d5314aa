#!/bin/bash
# Runs the tests with a Windows Python under Wine, where the only network is loopback.
#
#   scripts/test_wine.sh                       # every test that needs no Ray cluster
#   scripts/test_wine.sh tests/engine -x       # any arguments go to pytest
#
# The first run sets up .venvs/wine, or the folder in LSGO_WINE_DIR, and later runs reuse it.
# Needs Linux on x86-64, 64-bit Wine, micromamba, binutils, unshare and ip.
set -euo pipefail

folder=$(realpath --canonicalize-missing "${LSGO_WINE_DIR:-$(dirname "$0")/../.venvs/wine}")
cd "$(dirname "$0")/.."
python=$folder/venv/Scripts/python.exe

export WINEPREFIX=$folder/prefix WINEDEBUG=-all
# Microsoft's own C library, and no manager of drives, with which each look at a file takes ten times as long.
export WINEDLLOVERRIDES="ucrtbase=n,b;mountmgr.sys,mscoree,mshtml,winemenubuilder.exe="
export WINEPATH="Z:$folder/venv/Scripts;Z:$folder/python;Z:$folder/python/Library/bin"
data=${LSGO_CACHE_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/lsgo}/cec2013.npz  # if `lsgo data` has fetched it
export LSGO_CACHE_DIR=Z:$folder/cache
unset DISPLAY PYTHONPATH PYTHONDONTWRITEBYTECODE PYTHONUNBUFFERED

# Python cannot start under Wine with a Linux file for a standard stream, so it is given pipes.
windows() {
    : | wine "$@" 2>&1 | cat
}

# Only the server of WINEPREFIX, with its programs.
stop_wine() {
    wineserver --kill || true
    wineserver --wait
}

# Libraries written in Rust take random bytes from a DLL that Wine 8 lacks. This one forwards the call.
add_missing_library() {
    local library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
    echo "EXPORTS ProcessPrng = advapi32.SystemFunction036" > "$folder/forward.def"
    [ -e "$library" ] || ld -m i386pep --shared --entry 0 -o "$library" "$folder/forward.def"
}

install_python() {
    rm -rf "$folder"/{python,prefix,venv,has-project}
    micromamba create --quiet --yes --root-prefix "$folder/mamba" --prefix "$folder/python" \
        --platform win-64 --override-channels --channel conda-forge python=3.11
    rm -rf "$folder/python/lib"  # laid out for Linux, and Windows could not tell it from Lib
    windows wineboot --init
    add_missing_library
    windows "$folder/python/python.exe" -m venv "Z:$folder/venv"
    touch "$folder/has-python"
}

for tool in wine wineserver micromamba ld unshare ip flock; do
    command -v $tool > /dev/null || { echo "$0 needs $tool, which is not on PATH." >&2; exit 1; }
done
mkdir -p "$folder/cache"
exec 9> "$folder/lock"
flock --nonblock 9 || { echo "Another run is using $folder." >&2; exit 1; }
trap stop_wine EXIT

[ -e "$folder/has-python" ] || install_python
wanted="$(pwd -P) $(cksum < pyproject.toml)"
if [ "$(cat "$folder/has-project" 2> /dev/null)" != "$wanted" ]; then
    windows "$python" -m pip install --quiet --no-compile --prefer-binary --editable ".[test]"
    echo "$wanted" > "$folder/has-project"
fi
[ ! -e "$data" ] || cp --update "$data" "$folder/cache"

# The server makes every program's sockets, so it too has to start in the namespace.
stop_wine
export -f windows stop_wine
unshare --map-root-user --net bash -o pipefail -c 'trap stop_wine EXIT; ip link set lo up && windows "$@"' bash \
    "$python" -u -m pytest -m "not slow" -rfEs -p no:cacheprovider "$@"
