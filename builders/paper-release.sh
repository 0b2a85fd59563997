#!/usr/bin/env bash
# From a clone on a machine with a GPU to the paper's release, locked and proven to replay.
set -euo pipefail

usage() {
    cat <<'TEXT'
Usage: builders/paper-release.sh [--out DIR] [--repo ORG/NAME [--tag TAG] [--public] [--dry-run]]
                                 [options of `maritad build`]
       builders/paper-release.sh --install-only

Builds the recipe omtad-qwen3, verifies and audits it, writes DIR.lock.json, and builds it again
from the stored replies alone. With --repo, it then writes the report and publishes.
After any failure, run the same command: the model is never asked the same thing twice.

DIR defaults to ./maritad-qwen3. The command that runs is MARITAD, or else `maritad` on the PATH.
With neither, MariTAD and vLLM are installed into the clone's .venv-gpu, by PYTHON or python3.
TEXT
}

out=maritad-qwen3
clone=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# shellcheck source=builders/steps.sh
source "$clone/builders/steps.sh"

# The scorer steps vLLM's engine by hand, and is tested with this version.
engine=vllm==0.32.0

install() {
    local venv=$clone/.venv-gpu python=${PYTHON:-python3} stamp
    # vLLM compiles kernels as it starts, with programs that it installs here.
    export PATH=$venv/bin:$PATH
    maritad=$venv/bin/maritad
    stamp=$(echo "$engine $clone" | cat - "$clone/pyproject.toml" | cksum)
    [[ $(cat "$venv/installed" 2>/dev/null) != "$stamp" ]] || return 0
    nvidia-smi -L >&2 ||
        refuse "nvidia-smi finds no GPU. For other hardware, install vLLM yourself and set MARITAD."
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        refuse "MariTAD needs Python 3.11 or later. Name one, as in PYTHON=python3.12."
    echo "==> Installing MariTAD and $engine into $venv" >&2
    [[ -x $venv/bin/pip ]] || "$python" -m venv "$venv"
    "$venv/bin/pip" install "$engine" --editable "${clone}[llm]"
    # Written last, so an install that was cut short is finished next time.
    echo "$stamp" >"$venv/installed"
}

if [[ $* == --install-only ]]; then
    install
    echo "Installed. To use it: source $clone/.venv-gpu/bin/activate"
    exit
fi

build+=(--recipe omtad-qwen3)
read_options "$@"
[[ -n $repo || ${#publish[@]} == 1 ]] || refuse "${publish[1]} is for publishing, with --repo."
[[ -n ${MARITAD:-} ]] || command -v maritad >/dev/null || install
out=${out%/}
lock=$out.lock.json

# A second build could ask the model again, and replace the release with one that differs.
# If the options are not those that made this release, the replay below says so.
if [[ -f $out/scores/replies.jsonl ]]; then
    echo "==> Keeping $out, which is built. For another release, give another --out." >&2
else
    step "${build[@]}" --out "$out"
fi
if [[ -e $lock ]]; then
    step verify "$out" --lock "$lock"
    step audit "$out"
else
    step verify "$out"
    step audit "$out"
    step lock "$out" --out "$lock"
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# With no GPU, Hub or server in reach, the replay cannot lean on the model.
CUDA_VISIBLE_DEVICES='' HF_HUB_OFFLINE=1 OPENAI_BASE_URL='' \
    step "${build[@]}" --scores "$out" --out "$scratch/replay"
step verify "$scratch/replay" --lock "$lock"

if [[ -n $repo ]]; then
    step report "$out"
    step "${publish[@]}" "$out" --repo "$repo"
fi
echo "$out is verified, audited and locked in $lock, and replays without the model."
