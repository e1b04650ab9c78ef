#!/bin/sh
# numba reads its cache only from a directory that it can write, and the image may be mounted read-only.
set -eu
if ! { mkdir -p "$NUMBA_CACHE_DIR" && cp -R /opt/hoistline/kernels/. "$NUMBA_CACHE_DIR"; }; then
    echo "hoistline needs to write in $NUMBA_CACHE_DIR: mount a tmpfs on /tmp" >&2
    exit 2
fi
exec hoistline "$@"
