#!/usr/bin/env bash
# Install the wheel alone, without torch, and follow the README with it in an empty folder.
# Usage: try-wheel.sh OMTAD_FOLDER EMPTY_FOLDER
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
source=$(cd "$1" && pwd)
cd "$2"

"$project/.venv/bin/python" -m build --wheel --outdir dist "$project" > /dev/null
"$project/.venv/bin/python" -m venv venv
export PATH="$PWD/venv/bin:$PATH" HF_HOME="$PWD/huggingface" HF_HUB_OFFLINE=1
pip install --disable-pip-version-check --quiet -c "$project/constraints.txt" dist/*.whl
python -c 'import importlib.util as u; assert not u.find_spec("torch"), "the core pulled in torch"'

rerun() {
    local result=leaderboard/$1/$2.json
    maritad evaluate "$2" --data "$3" --seeds 0 --workers 2 --out "$result"
    python "$project/scripts/compare_results.py" "$result" "$project/$result"
}

maritad build --source "$source"
maritad build --source "$source" --recipe omtad-stress
maritad verify maritad --lock omtad
maritad verify maritad-stress --lock omtad-stress
python -c 'from datasets import load_dataset as load; print(load("maritad"), load("maritad-stress", "warning-1h"))'
rerun results iforest maritad
rerun results dead-reckoning maritad
rerun stress cpa maritad-stress
rerun stress dead-reckoning maritad-stress
maritad leaderboard
maritad detect motion-density --recipe demo --out alerts
test -s alerts/alerts.html
