#!/usr/bin/env bash
# Build, verify, audit, report and publish a release, stopping at the first failure.
set -euo pipefail

usage() {
    cat <<'TEXT'
Usage: builders/release.sh --repo ORG/NAME [--tag TAG] [--public] [--dry-run] [--out DIR]
                           [options of `maritad build`]

DIR defaults to ./maritad. --dry-run does everything but upload.
MARITAD names the command to run, if it is not `maritad` on the PATH.
TEXT
}

out=maritad
# shellcheck source=builders/steps.sh
source "$(dirname "${BASH_SOURCE[0]}")/steps.sh"

read_options "$@"
[[ -n $repo ]] || refuse "--repo ORG/NAME is required."

step "${build[@]}" --out "$out"
step verify "$out"
step audit "$out"
step report "$out"
step "${publish[@]}" "$out" --repo "$repo"
