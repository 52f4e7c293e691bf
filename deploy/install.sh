#!/bin/sh
# Installs or upgrades the program from the bundle that holds this script, with no network.
# Usage: sh install.sh [FOLDER]     The default is /opt/co2-occupancy.
set -eu

fail() {
    echo "error: $1" >&2
    exit 2
}

target=$(realpath -m "${1:-/opt/co2-occupancy}")
cd "$(dirname "$0")"
[ -f TARGET ] || fail "this script belongs in a bundle: build one with deploy/bundle.py"
sha256sum --check --quiet SHA256SUMS || fail "the bundle is damaged: copy and unpack it again"
read -r machine version <TARGET
[ "$(uname -m)" = "$machine" ] ||
    fail "this bundle is for $machine: build one with --machine $(uname -m)"
python=${PYTHON:-$(command -v "python$version" || echo python3)}
found=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])') ||
    fail "Python $version is missing: install it, or give its path as PYTHON"
[ "$found" = "$version" ] ||
    fail "this bundle is for Python $version, and $python is $found: build one with --python $found"
before=$target.before
for folder in "$target" "$before"; do
    if [ -e "$folder" ] && [ ! -f "$folder/pyvenv.cfg" ] && ! rmdir "$folder" 2>/dev/null; then
        fail "$folder holds something else: choose another folder"
    fi
done

# An environment works only where it was made, so the old one moves aside, and back on a failure.
undo() {
    rm -rf "$target"
    if [ -n "$kept" ]; then mv "$before" "$target"; fi
    echo "error: nothing was installed, and any earlier release is as it was" >&2
}
kept=
if [ -e "$target" ]; then
    rm -rf "$before"
    mv "$target" "$before"
    kept="The release before it is in $before."
fi
trap undo EXIT
trap 'exit 1' HUP INT TERM
umask 022
"$python" -m venv --without-pip "$target"
"$target/bin/python" "$(echo wheels/pip-*.whl)/pip" --isolated install --quiet --no-index --no-cache-dir \
    --find-links wheels bacnet-co2-occupancy
installed=$("$target/bin/co2-occupancy" --version)
trap - EXIT
echo "Installed $installed as $target/bin/co2-occupancy. $kept"
