#!/usr/bin/env bash
# Install the core with each of its dependencies at the lower bound in pyproject.toml, and use it.
# Usage: try-lowest.sh EMPTY_FOLDER
# The oldest versions have no wheels for a newer Python, so PYTHON should be 3.11.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "$1"
cd "$1"

"${PYTHON:-python3}" -m venv venv
export PATH="$PWD/venv/bin:$PATH" HF_HOME="$PWD/huggingface" HF_HUB_OFFLINE=1
python - "$project/pyproject.toml" > lowest.txt << 'END'
import re, sys, tomllib

with open(sys.argv[1], "rb") as file:
    for requirement in tomllib.load(file)["project"]["dependencies"]:
        if not (bound := re.match(r"([\w.-]+)>=([\w.]+)", requirement)):
            sys.exit(f"{requirement} has no lower bound.")
        print(*bound.groups(), sep="==")
END
# openpyxl only writes the workbook below.
pip install --disable-pip-version-check --quiet --no-compile --prefer-binary \
    -c lowest.txt "$project" openpyxl

make --silent -f "$project/Makefile" --assume-old=install BIN=venv/bin quickstart
maritad verify maritad-demo
python -c 'from datasets import load_dataset; print(load_dataset("maritad-demo", "a2-t12-r05"))'

# Six ships sail north at 12 kn for 12 hours. One of them is at 25 kn for a single report.
python - << 'END'
import datetime

import pandas as pd
from pyais import TagBlock, encode_dict

reports = pd.DataFrame(
    {"mmsi": 219_000_001 + ship, "time": 1_710_374_400 + 300 * step, "lat": 10 + step / 60}
    | {"lon": ship - 40.0, "speed": 25 if (ship, step) == (0, 72) else 12, "course": 0}
    for ship in range(6)
    for step in range(144)
)
reports.to_csv("ais.csv", index=False)
reports.to_json("ais.json", orient="records")
reports.to_parquet("ais.parquet")
with open("ais.nmea", "w") as log:
    for report in reports.to_dict("records"):
        tag = TagBlock.create_str(receiver_timestamp=report.pop("time"))
        print("", tag, *encode_dict({"type": 1} | report), sep="\\", file=log)
events = {"MMSI": [219_000_001], "Start": [datetime.datetime(2024, 3, 14, 6)]}
pd.DataFrame(events).to_excel("events.xlsx", index=False, engine="openpyxl")
END
for file in ais.{csv,json,parquet,nmea}; do
    # So few reports make no benchmark, which is an error after the account of them.
    { maritad inspect "$file" 2>&1 || true; } | tee inspected.txt
    grep -q ' 864  kept' inspected.txt
    grep -q Traceback inspected.txt && exit 1
done
maritad detect speed-jump ais.csv --events events.xlsx --out alerts
test -s alerts/alerts.html
echo "The lowest versions work."
