#!/bin/sh
# Succeeds if rustc can lock a file in a folder, which it must to compile incrementally. Some clusters' file systems cannot.
# Usage: scripts/can-lock.sh FOLDER
PATH=$PATH:$HOME/.cargo/bin
mkdir -p "$1/lock-probe" &&
  rustc - --crate-type lib --emit metadata --out-dir "$1/lock-probe" -C incremental="$1/lock-probe" </dev/null 2>/dev/null
