"""The closest point of approach, as a ship's radar works it out."""

import numpy as np

from maritad_bench import geo
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Vectors
from maritad_bench.windows import Windows


class CPA:
    """Minus the least range ahead in NM, if both ships go on as they did over their last leg."""

    needs_pairs = True

    def fit(self, windows: Windows) -> None:
        pass

    def score(self, windows: Windows) -> Floats:
        if windows.partner is None:
            raise MaritadError("CPA needs pairs of ships, and these windows have no partner.")
        return -closest_point(*relative_motion(windows, windows.partner))[0]


def relative_motion(own: Windows, partner: Windows) -> tuple[Vectors, Vectors]:
    """The partner's offset in NM, and its rate of change over the leg just sailed. Each (N, T, 2).

    The first report has no leg behind it, and takes the reported velocities.
    """
    apart_nm = geo.offset_nm(own.position, partner.position)
    first = slice(0, 1)
    reported_kn = partner.hours(first).velocity_kn - own.hours(first).velocity_kn
    sailed_kn = np.diff(apart_nm, axis=1) / own.step_hours
    return apart_nm, np.concatenate([reported_kn, sailed_kn], axis=1)


def closest_point(
    apart_nm: Vectors, relative_kn: Vectors, within_hours: float = np.inf
) -> tuple[Floats, Floats]:
    """The least range on a straight line ahead, and the hours until it. (..., 2) -> (...) each.

    Ships that draw apart are closest now.
    """
    closing = -(apart_nm * relative_kn).sum(axis=-1)
    hours = np.clip(closing / np.maximum((relative_kn**2).sum(axis=-1), 1e-12), 0, within_hours)
    return geo.length(apart_nm + relative_kn * hours[..., None]), hours
