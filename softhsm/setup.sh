#!/bin/sh
# Makes a private SoftHSM2 store, for jobs that run before tokensmith is installed.
# `tokensmith softhsm DIR` does the same. Usage: eval "$(softhsm/setup.sh DIR)"
set -eu
[ $# -eq 1 ] || { echo "usage: $0 DIR" >&2; exit 2; }
(umask 077 && mkdir -p -- "$1/tokens")
directory=$(CDPATH='' cd -- "$1" && pwd)
case $directory in *[\#=]*) echo "SoftHSM2 cannot use a path with # or = in it" >&2; exit 2 ;; esac
{
  grep -v '@TOKENS@' "$(dirname -- "$0")/softhsm2.conf.in"
  printf 'directories.tokendir = %s/tokens\n' "$directory"
} >"$directory/softhsm2.conf"
printf "export SOFTHSM2_CONF='%s'\n" "$(printf %s "$directory/softhsm2.conf" | sed "s/'/'\\\\''/g")"
