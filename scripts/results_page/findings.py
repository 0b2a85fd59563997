"""The findings on the boards: each a sentence of figures, and a chart."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from maritad_bench.board.curves import LEAD, RATIO, SIZE, Axis, sized_types
from maritad_bench.board.ranking import Selection, ranks_of
from maritad_bench.board.scores import Score
from maritad_bench.board.tables import table
from maritad_bench.harness.size_found import sizes_found

from .baselines import Baselines
from .charts import Chart, Dots, Lines, Scatter
from .paper import SIXTEEN
from .scorer import correlations

OURS, PHYSICS, CEILING = "motion-density", "dead-reckoning", "kinematic-gbm"
FIELD = ["geotracknet", "traisformer"]
PAPERS = "the paper's sixteen"
GROUPS = {
    PAPERS: SIXTEEN,
    "the field's own": FIELD,
    "learned on motion": [OURS, "lof-motion", "lstm-motion"],
    "rules": [PHYSICS, "speed-jump", "cpa", "slowness", "lookout"],
    "supervised": [CEILING],
}
USUAL = Selection(length=12, percent=5)


class Finding(NamedTuple):
    """`details` go under the chart."""

    sentence: str
    chart: Chart
    details: str = ""


def overview(ours: Baselines) -> Finding:
    sentence = (
        f"`{OURS}` has a mean AUPRC of {_by_type(ours, [OURS])}, where the best of "
        f"{PAPERS} has {_by_type(ours, SIXTEEN)}."
    )
    names = [name for name in _by_skill(ours) if name != CEILING]
    return Finding(sentence, _dots(ours, names, ours.types, "every unsupervised baseline"))


def field(ours: Baselines) -> Finding:
    sentence = "; ".join(f"`{name}` has {_by_type(ours, [name])}" for name in FIELD)
    names = [*FIELD, "lof", "informer", "omnianomaly", PHYSICS]
    return Finding(f"{sentence}.", _dots(ours, names, ours.types, "the field's two models"))


def ceiling(ours: Baselines) -> Finding:
    rows = [
        [
            ours.wording[anomaly].short,
            f"`{first}`",
            f"`{second}`",
            *_difference(ours.need(first, own) - ours.need(second, own)),
        ]
        for anomaly, own in ours.types.items()
        for first, second in ((OURS, PHYSICS), (CEILING, OURS))
    ]
    headers = ["Type", "Detector", "Against", "AUPRC gained", "95 % interval, paired", "Verdict"]
    return Finding(
        f"`{CEILING}` has {_by_type(ours, [CEILING])}, and `{PHYSICS}`, which learns "
        f"nothing, has {_by_type(ours, [PHYSICS])}.",
        _dots(ours, [CEILING, OURS, PHYSICS], ours.types, "boosting, motion-density and physics"),
        table(headers, rows),
    )


def pairs(ours: Baselines) -> Finding:
    names = [
        "stgvad-diff",
        "supervised-lstm-relative",
        "supervised-lstm-diff",
        "stgvad-concat",
        "supervised-lstm-concat",
        "supervised-lstm-single",
    ]
    data = ours.board.data
    paired = [config for config in data.configs if data.attributes[config].paired]
    panels = {}
    for length in sorted({data.attributes[config].length for config in paired}):
        configs = [config for config in paired if data.attributes[config].length == length]
        panels[f"T={length}"] = _curves(ours, names, configs, RATIO)
    usual = [config for config in USUAL.configs(data) if config in paired]
    first, second = (
        [_percent(ours.need(name, configs)) for configs in (usual, paired)] for name in names[:2]
    )
    sentence = (
        f"At T=12 and 5 %, `{names[0]}` has an AUPRC of {first[0]} and `{names[1]}` {second[0]}; "
        f"over all {len(paired)} configs, they have {first[1]} and {second[1]}."
    )
    description = "AUPRC of the six supervised networks against the ratio"
    return Finding(sentence, Lines(description, panels, "anomalous windows, %", "AUPRC, %"))


def sizes(stress: Baselines) -> Finding:
    types = sized_types(stress.board.data)
    results = {name: stress.results[name] for name in _by_skill(stress)}
    found = {
        name: sizes_found(result, result.finished(seeds=stress.board.seeds))
        for name, result in results.items()
    }
    found = {name: each for name, each in found.items() if each}
    some = [name for name in found if any(each.bound != "over" for each in found[name].values())]
    titles = [stress.wording[name].short for name in types]
    rows = [[f"`{name}`", *(found[name][each].with_interval() for each in types)] for name in some]
    sentence = (
        f"Of {len(found)} baselines, controls aside, {len(some)} reach a recall of one half "
        "at a size that was tried."
    )
    names = [OURS, CEILING, "lof-motion", PHYSICS, FIELD[0], "lstm"]
    panels = {
        title: _curves(stress, names, stress.types[name], SIZE)
        for name, title in zip(types, titles, strict=True)
    }
    chart = Lines(
        "Recall against the anomaly's size", panels, "size, NM", "recall at 1 % false alarms, %"
    )
    return Finding(f"{sentence}\n\n{table(['Size found', *titles], rows)}", chart)


def unsized(stress: Baselines) -> Finding:
    """The lone-ship families that come in one size."""
    sized = sized_types(stress.board.data)
    types = {
        name: own
        for name, own in stress.types.items()
        if name not in sized and not stress.board.data.attributes[own[0]].paired
    }
    return _leaders(stress, types, "the baselines on stops and turns back")


def real_events(real: Baselines, frozen: Baselines) -> Finding:
    leader = next(name for name in _by_skill(frozen) if name != CEILING)
    skills = {
        name: skill.value
        for name in _by_skill(real)
        if name != CEILING and (skill := real.skill(name))
    }
    real.need(leader, real.board.data.configs)
    place = 1 + sum(skill > skills[leader] for skill in skills.values())
    details = (
        f"`{leader}` leads the frozen board. Here it is number {place} of {len(skills)} "
        "unsupervised baselines by skill, controls aside."
    )
    return _leaders(real, real.types, "the baselines on real events")._replace(details=details)


def leads(stress: Baselines) -> Finding:
    data = stress.board.data
    configs = [config for config in data.configs if data.attributes[config].lead_hours]
    steps = LEAD.steps(data, configs)

    def by_lead(names: Sequence[str]) -> str:
        return listed(_percent(stress.best(names, own)) for own in steps.values())

    sentence = (
        f"With up to {listed(f'{hours:g}' for hours in steps)} hours to go, `{OURS}` has an AUPRC "
        f"of {by_lead([OURS])}, `cpa` of {by_lead(['cpa'])}, and the best of {PAPERS} of "
        f"{by_lead(SIXTEEN)}; chance is {100 * stress.chance(configs):.1f}."
    )
    names = [OURS, CEILING, "cpa", PHYSICS, "stgvad-diff", "lstm"]
    panels = {"": _curves(stress, names, configs, LEAD)}
    return Finding(
        sentence, Lines("AUPRC against the lead", panels, "lead, up to this many hours", "AUPRC, %")
    )


def agreement(frozen: Baselines, stress: Baselines) -> Finding:
    skills = {
        name: (here.value, there.value)
        for name in _by_skill(frozen)
        if name != CEILING and (here := frozen.skill(name)) and (there := stress.skill(name))
    }

    def among(names: Sequence[str]) -> str:
        ranks = (ranks_of([-skills[name][side] for name in names]) for side in (0, 1))
        return "Spearman's rho is {} and Kendall's tau {}".format(*correlations(*ranks))

    papers = [name for name in skills if name in SIXTEEN]
    sentence = (
        f"Between the two orders by skill, over {len(skills)} unsupervised baselines, "
        f"{among(list(skills))}; over the {len(papers)} from the paper, {among(papers)}."
    )
    series = {
        group: points
        for group, names in GROUPS.items()
        if (points := {name: skills[name] for name in names if name in skills})
    }
    labelled = [name for name in skills if name not in SIXTEEN]
    axes = "skill on the frozen release", "skill on the stress suite"
    return Finding(sentence, Scatter("Skill on the two synthetic boards", series, labelled, *axes))


def listed(parts: Iterable[str]) -> str:
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last


def _by_skill(ours: Baselines) -> list[str]:
    """The members of `GROUPS` that have a result, best first. One that needs pairs has no skill."""
    skills = {
        name: ours.skill(name)
        for names in GROUPS.values()
        for name in names
        if name in ours.results
    }
    values = {name: skill.value if skill else -1 for name, skill in skills.items()}
    return sorted(values, key=lambda name: -values[name])


def _by_type(ours: Baselines, names: Sequence[str]) -> str:
    return listed(
        f"{_percent(ours.best(names, own))} on {ours.wording[name].short}"
        for name, own in ours.types.items()
    )


def _leaders(ours: Baselines, types: Mapping[str, list[str]], of: str) -> Finding:
    """On each of these types, the best three unsupervised baselines."""
    sentences = []
    for anomaly, configs in types.items():
        scores = {
            name: score
            for name in _by_skill(ours)
            if name != CEILING and (score := ours.score(name, configs))
        }
        best = sorted(scores, key=lambda name: -scores[name].value)[:3]
        sentences.append(
            f"On `{anomaly}`, where chance is {100 * ours.chance(configs):.1f}, the highest "
            f"unsupervised AUPRCs are {listed(f'{_percent(scores[n])} for `{n}`' for n in best)}."
        )
    configs = [config for own in types.values() for config in own]
    means = {name: score.value for name in _by_skill(ours) if (score := ours.score(name, configs))}
    names = sorted(means, key=lambda name: -means[name])
    return Finding(" ".join(sentences), _dots(ours, names, types, of))


def _percent(score: Score) -> str:
    return f"{100 * score.value:.1f}"


def _difference(gained: Score) -> list[str]:
    low, high = gained.interval
    verdict = "better" if low > 0 else "worse" if high < 0 else "tied"
    return [f"{100 * gained.value:+z.1f}", f"{100 * low:+z.1f} to {100 * high:+z.1f}", verdict]


def _dots(ours: Baselines, names: list[str], types: Mapping[str, list[str]], of: str) -> Dots:
    def dots(members: Sequence[str], configs: list[str]) -> dict[str, tuple[float, float, float]]:
        scores = {name: ours.score(name, configs) for name in names if name in members}
        return {
            name: (100 * score.value, 100 * score.interval[0], 100 * score.interval[1])
            for name, score in scores.items()
            if score
        }

    groups = {group: members for group, members in GROUPS.items() if set(members) & set(names)}
    panels, chance = {}, {}
    for anomaly, configs in types.items():
        title = ours.wording[anomaly].title
        panels[title] = {group: dots(members, configs) for group, members in groups.items()}
        chance[title] = 100 * ours.chance(configs)
    return Dots(f"AUPRC of {of}, with 95 % intervals", names, panels, chance)


def _curves(
    ours: Baselines, names: Sequence[str], configs: Sequence[str], axis: Axis
) -> dict[str, dict[float, float]]:
    steps = axis.steps(ours.board.data, configs)
    return {
        name: {x: 100 * ours.need(name, own, axis.metric).value for x, own in steps.items()}
        for name in names
        if name in ours.results
    }
