#!/usr/bin/env bash
# Install the wheel alone, without torch, and follow the README with it in an empty folder.
# Usage: try-wheel.sh OMTAD_FOLDER VOYAGES_FOLDER EMPTY_FOLDER
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
omtad=$(cd "$1" && pwd)
voyages=$(cd "$2" && pwd)
mkdir -p "$3"
cd "$3"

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

locked() {
    maritad build --recipe "$1" --source "$2" --out "$3"
    maritad verify "$3" --lock "$1"
}

locked omtad "$omtad" maritad
locked omtad-stress-2 "$omtad" maritad-stress
locked voyages "$voyages" maritad-voyages
# It is on no board, but a lock never moves.
locked omtad-stress "$omtad" superseded
python - << 'END'
from datasets import load_dataset as load

print(load("maritad"), load("maritad-stress", "warning-1h"), load("maritad-voyages", "manoeuvre"))
END
rerun results iforest maritad
rerun results dead-reckoning maritad
rerun stress cpa maritad-stress
rerun stress dead-reckoning maritad-stress
rerun voyages slowness maritad-voyages
rerun voyages lookout maritad-voyages
maritad leaderboard
for detector in lookout motion-density; do
    maritad detect $detector --recipe demo --out "alerts/$detector"
    test -s "alerts/$detector/alerts.html"
done
