"""Result files with chosen scores, for tests of the board."""

import zlib

import numpy as np

from maritad_bench.harness.results import (
    ALL_METRICS,
    METRICS,
    Bootstrap,
    Data,
    Detector,
    Replicates,
    Result,
    Row,
    write_result,
)
from maritad_bench.release.attributes import Attributes

FINGERPRINT = "ab" * 32
STRESS_FINGERPRINT = "ef" * 32
RESAMPLES = 200
MARKUP = (
    '</script><img src=x onerror="document.title=1"> <b>a</b> | `b` \\| *c* [d](javascript:e) '
    "&amp; {{ 7 * 7 }} <!--"
)


def release(lengths=(12, 24), percents=(1, 10), types=("a1", "a2", "a3"), **fields):
    attributes = {
        f"{a}-t{t}-r{r:02d}": Attributes(anomaly=a, length=t, percent=r, paired=a == "a3")
        for a in types
        for t in lengths
        for r in percents
    }
    return data_of(attributes, **fields)


def stress_release(sizes=(1, 4, 16), leads=(1, 2, 3), **fields):
    def config(anomaly, **more):
        return Attributes(anomaly=anomaly, length=12, percent=5, **more)

    attributes = {
        f"{anomaly}-{size}nm": config(anomaly, size_nm=size)
        for anomaly in ("spike", "deviation")
        for size in sizes
    }
    attributes["stop"] = config("stop")
    for lead in leads:
        ahead = config("warning", paired=True, lead_hours=lead, scored_hours=1)
        attributes[f"warning-{lead}h"] = ahead
    usual = {"name": "omtad-stress-2", "fingerprint": STRESS_FINGERPRINT}
    return data_of(attributes, **usual | fields)


def real_release(**fields):
    attributes = {
        name: Attributes(
            anomaly=name, short=short, title=title, labels="real", length=24, percent=None
        )
        for name, short, title in [
            ("manoeuvre", "Manoeuvre", "Checked manoeuvres"),
            ("not-under-command", "Not under command", "Ships not under command"),
        ]
    }
    return data_of(attributes, **{"name": "voyages", "fingerprint": "12" * 32} | fields)


def on_real(name, auprc, **fields):
    return result(name, lambda config, seed: auprc, **{"data": real_release()} | fields)


def data_of(attributes, **fields):
    usual = {"kind": "release", "name": "omtad", "fingerprint": FINGERPRINT, "scorer": "kinematic"}
    return Data(**usual | {"configs": list(attributes), "attributes": attributes} | fields)


def noise(name):
    return np.random.default_rng(zlib.crc32(name.encode())).standard_normal(RESAMPLES)


def result(
    name, auprc, *, data=None, seeds=(0, 1, 2), own_noise=0.001, cpu=10.0, recall=True, **fields
):
    """`auprc` is one score for each of A1 to A3, or a function of the config and seed.

    AUROC is `1 - auprc`, so that it ranks the other way round. Replicates carry noise of 0.02 that
    all results share, as the same resamples give, and `own_noise` on top. Prevalence is half the
    ratio, or 1 % if labels are real. A fit takes `cpu` seconds and scoring a config a tenth of
    that. The other metrics equal AUPRC, and `recall=False` leaves out `recall_at_1pct`.
    """
    data = data or release()
    own = ("track", "needs_pairs", "builtin", "description")
    about = {key: fields.pop(key) for key in own if key in fields}
    made = Result(
        detector=Detector(name=name, **{"builtin": True} | about),
        data=data,
        seeds=list(seeds),
        configs=data.configs,
        bootstrap=Bootstrap(resamples=RESAMPLES),
        **{"command": f"maritad evaluate {name} --seeds {','.join(map(str, seeds))}"} | fields,
    )
    wobble = 0.02 * noise("shared") + own_noise * noise(name)
    for config in made.applicable_configs:
        stated = data.attributes[config]
        for seed in seeds:
            value = auprc(config, seed) if callable(auprc) else auprc[int(stated.anomaly[1]) - 1]
            scores = dict.fromkeys(ALL_METRICS if recall else METRICS, value) | {"auroc": 1 - value}
            replicates = {
                key: Replicates.of((each + wobble).clip(0, 1)) for key, each in scores.items()
            }
            made.results.append(
                Row(
                    config=config,
                    seed=seed,
                    status="ok",
                    prevalence=(stated.percent or 2) / 200,
                    training_set=f"{stated.length}-{stated.paired}",
                    fit_cpu_seconds=cpu,
                    score_cpu_seconds=cpu / 10,
                    replicates=replicates,
                    **scores,
                )
            )
    return made


def on_stress(name, scale=1.0, data=None, **fields):
    """At scale 1, every metric is 0.1 at 1 NM and 0.8 at 16 NM, 0.6 over the lead, or else 0.4."""
    data = data or stress_release()

    def score(config, seed):
        stated = data.attributes[config]
        if stated.size_nm:
            return scale * {1: 0.1, 4: 0.2, 16: 0.8}[stated.size_nm]
        return scale * (0.6 / stated.lead_hours if stated.lead_hours else 0.4)

    return result(name, score, data=data, **fields)


def failing(made, status="timeout", message="fit took over 3600 s."):
    first = made.results[0]
    made.results[0] = Row(config=first.config, seed=first.seed, status=status, message=message)
    return made


def saved(folder, *results, **by_file_name):
    for name, made in ({each.detector.name: each for each in results} | by_file_name).items():
        write_result(folder / f"{name}.json", made)
    return folder
