#!/bin/sh
# Compiles C or assembly for the processor, and prints it as the parameter `program`.
# The arguments go to clang: compile.sh -O2 sort.c
set -eu
image=$(mktemp)
trap 'rm -f "$image"' EXIT
"$(command -v clang-19 || echo clang)" --target=riscv32 -march=rv32i -mno-relax -ffreestanding -nostdlib \
    -fuse-ld=lld -Wno-unused-command-line-argument -Wl,--oformat=binary,-T,"$(dirname "$0")/memory.ld" "$@" -o "$image"
od -An -v -tx4 --endian=little "$image"
