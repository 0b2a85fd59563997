#!/usr/bin/env bash
# Plays an entry's whole path in a scratch git repository, with the commands that the workflows
# run: new, check, the pull request, the merge, the seed, grade on two releases, the boards.
# Needs `maritad` on PATH, and bubblewrap.
set -euo pipefail

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/repository"
cd "$scratch/repository"
export MARITAD_CACHE=$scratch/cache

# Nothing of the caller's repository, hooks or signing keys.
unset $(git rev-parse --local-env-vars)
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1

step() { printf '\n== %s\n' "$*"; }
fail() { echo "FAILED: $*" >&2; exit 1; }
commit() { git add --all && git commit --quiet --allow-empty --message "$1"; }
says() { # Passes if the command prints the text.
    local text=$1 printed
    shift
    printed=$("$@")
    echo "$printed"
    [[ $printed == *"$text"* ]] || fail "$* did not print $text"
}

step "A repository with the two demo releases"
git init --quiet --initial-branch main
git config user.name "The MariTAD authors"
git config user.email "maritad@example.invalid"
echo '/maritad*/' > .gitignore
maritad build --recipe demo --out maritad
maritad build --recipe demo-stress-2 --out maritad-stress
commit "Start"

step "The entrant"
git switch --quiet --create entry
maritad new my-net --author "The MariTAD authors"
maritad check submissions/my-net
commit "Add my-net"

step "The pull request"
maritad ci guard --base main
says 'entries=["my-net"]' maritad ci changed --base main

step "After the merge"
git switch --quiet main
git merge --quiet --no-ff --no-edit entry
says 'entries=["my-net"]' maritad ci due
gradings=$(maritad ci due | sed -n 's/^gradings=//p')

step "The job that holds the secret"
secret=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
MARITAD_SECRET_SEED=$secret maritad ci seed submissions/my-net --out "$scratch/seed"

for job in frozen:maritad stress:maritad-stress; do
    step "The job that grades on ${job#*:}"
    result=$scratch/graded/${job%:*}-my-net/my-net.json
    maritad grade submissions/my-net --data "${job#*:}" --confine --workers 2 \
        --seed-file "$scratch/seed" --out "$result"
    says "Secret seed: passed" maritad ci summary "$result"
done

step "The job that publishes"
maritad ci accept "$scratch/graded" --runs "$gradings" --confined \
    --lock demo --lock-of stress=demo-stress-2
maritad leaderboard --lock demo --lock-of stress=demo-stress-2
commit "Update the leaderboard"
grep -Eq '^\| +1 +\| my-net ' leaderboard/README.md || fail "my-net has no rank"
grep -q demo-stress leaderboard/README.md || fail "the stress suite is not on the board"
grep -q my-net leaderboard/index.html || fail "my-net is not on the page"
! git grep --quiet -e "$secret" -f "$scratch/seed" || fail "a secret was committed"
# No simulated release has real labels, so that board alone is left.
left=$(maritad ci due | grep -o '"board": "[a-z]*"')
[[ $left == '"board": "voyages"' ]] || fail "still due: $left"

step "A pull request that edits a result"
git switch --quiet --create edit
echo >> leaderboard/results/my-net.json
commit "Edit a result"
if refusal=$(maritad ci guard --base main 2>&1); then fail "the edit was let through"; fi
[[ $refusal == *"may not change result files"* ]] || fail "$refusal"
echo "Refused, as it should be."

step "The whole path works"
