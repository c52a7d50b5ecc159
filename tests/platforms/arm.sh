#!/bin/bash
# Python 3.11 for aarch64 under QEMU, on an x86 Debian 12. It installs nothing outside FOLDER.
#
#   arm.sh unpack FOLDER            fetches Debian's packages of both, and needs no root
#   arm.sh python FOLDER ARGUMENTS  runs that Python, with the packages in FOLDER/user
#
# It cannot start subprocesses, and so no Ray. `evaluate` and `solve` need none.
set -euo pipefail
action=$1
mkdir -p "$2"
folder=$(realpath "$2")
shift 2

unpack() {
    rm -rf "$folder"/{apt,root,qemu}
    mkdir -p "$folder"/apt/{lists/partial,cache/archives/partial} "$folder"/{root,qemu}
    # With an empty list of what is installed, apt fetches every library that Python needs.
    touch "$folder/apt/status"
    local apt=(apt-get -qq -o Dir::State::Lists="$folder/apt/lists" -o Dir::Cache="$folder/apt/cache"
        -o Dir::State::status="$folder/apt/status" -o Debug::NoLocking=1
        -o APT::Architecture=arm64 -o APT::Architectures::=arm64 -o APT::Architectures::=amd64)
    "${apt[@]}" update
    "${apt[@]}" install --yes --download-only --no-install-recommends python3.11 libstdc++6 libgomp1
    for package in "$folder"/apt/cache/archives/*.deb; do
        dpkg --extract "$package" "$folder/root"
    done
    cd "$folder/apt"
    "${apt[@]}" download qemu-user-static:amd64
    dpkg --extract qemu-user-static*.deb "$folder/qemu"
}

python() {
    # These would name an x86 processor.
    unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
    export PYTHONHOME=$folder/root/usr PYTHONUSERBASE=$folder/user OPENBLAS_NUM_THREADS=1
    # LLVM would ask /proc/cpuinfo, which describes the machine that QEMU runs on.
    export NUMBA_CPU_NAME=apple-m1 NUMBA_CPU_FEATURES=
    # Pointer authentication and scalable vectors are slow to emulate, and the code uses neither.
    exec "$folder/qemu/usr/bin/qemu-aarch64-static" -cpu max,pauth=off,sve=off,sme=off \
        -L "$folder/root" "$folder/root/usr/bin/python3.11" "$@"
}

case $action in
unpack | python) "$action" "$@" ;;
*) echo "arm.sh: the action is unpack or python, not $action" >&2; exit 2 ;;
esac
