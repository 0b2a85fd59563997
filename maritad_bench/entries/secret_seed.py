"""The test for entries that memorise the public anomalies: score them on anomalies nobody saw."""

import hmac
import re
import secrets
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from maritad_bench.board.entrants import has_real_labels
from maritad_bench.errors import MaritadError
from maritad_bench.harness.results import Result, SecretSeedCheck
from maritad_bench.release import fingerprint
from maritad_bench.release.building.rebuild import rebuild
from maritad_bench.release.load import Release
from maritad_bench.release.manifest import Part

SECRET_VARIABLE = "MARITAD_SECRET_SEED"
COMPARED_SEED = 0

# A flag accuses someone, so it takes a gap that chance gives about once in 30,000 honest entries.
STANDARD_ERRORS = 4
# Where a detector is nearly perfect on both builds, the standard error is next to nothing.
LEAST_GAP = 0.01

_SCORED_SPLITS = ("validation", "test")
_UNTESTED = (
    "Secret seed: not tested. Real labels cannot be drawn again, so grading cannot tell whether "
    "an entry has memorised them."
)


def entry_seed(secret: str, code_hash: str) -> bytes:
    """A seed for this code alone. It gives away neither the secret nor the next version's seed."""
    return hmac.digest(secret.encode(errors="surrogateescape"), code_hash.encode(), "sha256")


def read_entry_seed(path: Path) -> bytes:
    """From the file that `maritad ci seed` writes."""
    digits = path.read_bytes().strip() if path.is_file() else b""
    if not re.fullmatch(rb"[0-9a-f]{64}", digits):
        raise MaritadError(f"{path} holds no entry's seed. `maritad ci seed` writes one.")
    return bytes.fromhex(digits.decode())


def seed_for(of_entry: bytes | None, release: Release) -> int:
    """Without an entry's seed it is random, which is as good a test but cannot be repeated."""
    key = of_entry or secrets.token_bytes(32)
    return int.from_bytes(hmac.digest(key, release.manifest.fingerprint.encode(), "sha256")[:16])


@dataclass(frozen=True, eq=False)
class _Rebuilt(Release):
    """A public release with some of its tables, by fingerprint, replaced by ones in memory."""

    replaced: dict[str, pa.Table]

    def table(self, part: Part) -> pa.Table:
        if part.fingerprint in self.replaced:
            return self.replaced[part.fingerprint]
        return super().table(part)


def with_secret_anomalies(release: Release, seed: int) -> Release:
    """The highest-ratio configs, with `validation` and `test` made again under `seed`.

    The training splits stay the public ones. Both sides then score with the same fit, and luck
    in training, which no bootstrap over test vessels can see, cannot pass for memory. Nothing of
    the rebuild stays on disk, and the manifest keeps the public seed and fingerprint.
    """
    configs, replaced = {}, dict[str, pa.Table]()
    with tempfile.TemporaryDirectory() as private:
        secret = rebuild(release, seed, Path(private) / "release")
        for name, config in secret.manifest.configs.items():
            scored = {split: config.splits[split] for split in _SCORED_SPLITS}
            parts = [each for part in scored.values() for each in (part, part.ahead) if each]
            replaced |= {part.fingerprint: secret.table(part) for part in parts}
            splits = release.config(name).splits | scored
            digest = fingerprint.of_config(splits, release.manifest.step_hours, config.attributes)
            configs[name] = config.model_copy(update={"splits": splits, "fingerprint": digest})
    manifest = release.manifest.model_copy(update={"configs": configs})
    return _Rebuilt(release.location, manifest, release.fetch, replaced)


def compare(public: Result, secret: Result) -> SecretSeedCheck:
    """One test on the mean AUPRC over the configs of `secret`.

    A resample weights a vessel alike in both builds. That cancels what the two share, the clean
    tracks, and keeps the noise of which windows each happened to alter. Rows are never matched by
    id: under another seed, a warning's row keeps its id and may get another partner and label.
    """
    configs = sorted(row.config for row in secret.finished(seeds=[COMPARED_SEED]))
    rows = [result.finished(configs, [COMPARED_SEED]) for result in (public, secret)]
    on_public, on_secret = (float(np.mean([row.auprc or 0 for row in side])) for side in rows)
    gaps = public.mean_replicates(rows[0]) - secret.mean_replicates(rows[1])
    gap, noise = on_public - on_secret, STANDARD_ERRORS * float(gaps.std(ddof=1))
    return SecretSeedCheck(
        configs=configs,
        public=round(on_public, 6),
        secret=round(on_secret, 6),
        interval=(round(gap - noise, 6), round(gap + noise, 6)),
        flagged=gap > max(noise, LEAST_GAP),
    )


def verdict(result: Result) -> str:
    """What the test found in a graded entry, or why there was none. Empty if it was not reached."""
    if (check := result.secret_seed) is None:
        return _UNTESTED if has_real_labels(result.data) else ""
    low, high = (100 * end for end in check.interval)
    return (
        f"Secret seed: {'flagged' if check.flagged else 'passed'}. Mean AUPRC is "
        f"{100 * check.public:.2f} on the public anomalies and {100 * check.secret:.2f} on secret "
        f"ones, a gap of {low:+.2f} to {high:+.2f} within {STANDARD_ERRORS} standard errors."
    )
