"""Whether baselines rank alike when anomalies are placed by the `random` scorer."""

from collections.abc import Sequence

from scipy.stats import kendalltau, spearmanr

from maritad_bench.board.captions import NOTHING, percent
from maritad_bench.board.entrants import seeds_text
from maritad_bench.board.ranking import ranks_of
from maritad_bench.board.scores import score_of
from maritad_bench.board.tables import table
from maritad_bench.errors import MaritadError
from maritad_bench.support.markdown import plain

from .baselines import Baselines

CONTROL = "random"


def agreement(ours: Baselines, control: Baselines) -> str:
    scorer = plain(ours.board.data.scorer or "not recorded")
    seeds = _shared_seeds(ours, control)
    names = [name for name in ours.results if name in control.results]
    summary, cells = [], {name: dict.fromkeys(ours.types, NOTHING) for name in names}
    for anomaly, configs in ours.types.items():
        values = {}
        for name in names:
            here, there = (score_of(each.results[name], configs, seeds) for each in (ours, control))
            if here and there:
                values[name] = (here.value, there.value)
                cells[name][anomaly] = f"{percent(here.value)} ({percent(there.value)})"
        # Supervised detectors would lead both rankings, and so raise the agreement for nothing.
        ranked = [name for name in values if ours.results[name].detector.track == "unsupervised"]
        if not ranked:
            continue
        ranks = [ranks_of([-values[name][side] for name in ranked]) for side in (0, 1)]
        summary.append([anomaly.upper(), len(ranked), *correlations(*ranks)])
    caption = (
        f"The unsupervised baselines are ranked by mean AUPRC over configs and {seeds_text(seeds)}."
    )
    agreed = table(["Type", "Baselines", "Spearman's rho", "Kendall's tau-b"], summary)
    headers = [f"AUPRC, {scorer} ({CONTROL})", *map(str.upper, ours.types)]
    figures = table(headers, [[f"`{name}`", *own.values()] for name, own in cells.items()])
    return "\n\n".join([caption, agreed, figures])


def _shared_seeds(ours: Baselines, control: Baselines) -> list[int]:
    data, other = ours.board.data, control.board.data
    if other.scorer != CONTROL or data.scorer == CONTROL:
        raise MaritadError(
            f"Only the control's results may come from the {CONTROL!r} scorer, and they must. "
            f"They name {other.scorer!r}, and the board's name {data.scorer!r}."
        )
    if set(data.configs) != set(other.configs) or data.simulated != other.simulated:
        raise MaritadError(
            "The two releases differ in more than their scorer. Build both from one recipe."
        )
    if not (seeds := sorted(set(ours.board.seeds) & set(control.board.seeds))):
        raise MaritadError(
            f"The board has {seeds_text(ours.board.seeds)} and the control has "
            f"{seeds_text(control.board.seeds)}. Run them under a common seed."
        )
    return seeds


def correlations(first: Sequence[int], second: Sequence[int]) -> list[str]:
    """Undefined where either ranking is one tie, and empty of meaning for two entries."""
    if len(first) < 3 or len(set(first)) == 1 or len(set(second)) == 1:
        return [NOTHING, NOTHING]
    return [f"{test(first, second).statistic:z.2f}" for test in (spearmanr, kendalltau)]
