"""A made-up fleet on made-up lanes in the southern Indian Ocean, for the `demo` recipe."""

import numpy as np

from maritad_bench import geo
from maritad_bench.ais.reports import MS_PER_HOUR, Reports, keys_of
from maritad_bench.ais.settings import VESSEL_TYPES
from maritad_bench.geo import Floats
from maritad_bench.support.draws import Draws

VOYAGES_PER_VESSEL = 2
# Latitude, longitude and course at the middle of each lane.
LANES = np.array([[-24.0, 84.0, 65.0], [-27.0, 86.0, 100.0], [-23.0, 82.0, 130.0]])
FEWEST_REPORTS, MOST_REPORTS = 48, 96
# Motion is worked out this many times between two reports.
SUBSTEPS = 2
_NEW_YEAR_MS = int(np.datetime64("2024-01-01", "ms").astype(np.int64))


def simulated_fleet(vessels: int) -> tuple[Reports, dict[int, str]]:
    """Reports about an hour apart, and the vessels' names by key. The fleet has no seed: a
    vessel sails the same voyages in every build, and in a fleet of any size."""
    names = [f"SIM-{number:04d}" for number in range(1, vessels + 1)]
    owner = np.repeat(np.arange(vessels), VOYAGES_PER_VESSEL)
    leg = np.arange(len(owner)) % VOYAGES_PER_VESSEL
    ship = Draws.of(0, names)[owner]
    voyage = Draws.of(0, (f"{names[i]}/{n}" for i, n in zip(owner, leg, strict=True)))

    count = FEWEST_REPORTS + voyage.integers("reports", MOST_REPORTS - FEWEST_REPORTS + 1)
    waits = np.repeat(0.8 + 0.55 * voyage.uniforms("waits", MOST_REPORTS), SUBSTEPS, 1) / SUBSTEPS
    hours = np.cumsum(waits, axis=1)
    tanker = ship.uniform("type") < 0.25
    cruise_kn = np.where(tanker, 11, 10) + np.where(tanker, 4, 7) * ship.uniform("cruise") ** 2
    lane = LANES[voyage.integers("lane", len(LANES))]
    bearing = lane[:, 2] + 180 * leg + 5 * _noise(voyage, "bearing", 1)[:, 0]
    sog = cruise_kn[:, None] + _changes(voyage, "speed", hours, 2.0) + 0.5 * _swell(voyage, hours)
    cog = bearing[:, None] + _changes(voyage, "course", hours, 18.0)
    cog += 0.5 * np.cumsum(_noise(voyage, "wander", hours.shape[1]), axis=1)

    to_start = geo.velocity_kn(-cruise_kn * count / 2, bearing) + 25 * _noise(voyage, "start", 2)
    start = geo.shifted(lane[:, :2], to_start)
    velocity = geo.velocity_kn(np.maximum(sog, 3), cog)
    sailed = (velocity + np.concatenate([velocity[:, :1], velocity[:, :-1]], axis=1)) / 2
    degrees = sailed * waits[..., None] / geo.NM_PER_DEGREE
    lat = start[:, :1] + np.cumsum(degrees[..., 1], axis=1)
    lon = start[:, 1:] + np.cumsum(degrees[..., 0] / np.cos(np.radians(lat)), axis=1)

    def reported(values: Floats, purpose: str, error: float) -> Floats:
        return (values[:, ::SUBSTEPS] + error * _noise(voyage, purpose, MOST_REPORTS))[sent]

    sent = np.arange(MOST_REPORTS) < count[:, None]
    departure = (leg + 0.9 * voyage.uniform("departure")) * 180 * 24
    seconds = np.rint((departure[:, None] + hours[:, ::SUBSTEPS])[sent] * 3600).astype(np.int64)
    keys = keys_of(names)
    vessel_type = np.where(tanker, VESSEL_TYPES.index("tanker"), VESSEL_TYPES.index("cargo"))
    reports = Reports(
        vessel=np.repeat(keys[owner], count),
        track=np.zeros(len(seconds), np.int64),
        time_ms=_NEW_YEAR_MS + seconds * (MS_PER_HOUR // 3600),
        lat=reported(lat, "lat error", 3e-4).round(5),
        lon=reported(lon, "lon error", 3e-4).round(5),
        sog=reported(np.maximum(sog, 3), "sog error", 0.15).round(1),
        cog=reported(cog, "cog error", 1.5).round(1) % 360,
        vessel_type=np.repeat(vessel_type, count),
    )
    return reports, dict(zip(keys.tolist(), names, strict=True))


def _noise(draws: Draws, purpose: str, count: int) -> Floats:
    """(N, count), bell-shaped with a standard deviation of 1."""
    return (draws.uniforms(purpose, 3 * count).reshape(-1, count, 3).sum(axis=-1) - 1.5) * 2


def _changes(draws: Draws, purpose: str, hours: Floats, size: float) -> Floats:
    """(N, S): the sum of four orders from the bridge, each carried out over an hour or so."""
    when = draws.uniforms(f"{purpose} time", 4) * MOST_REPORTS
    amount = size * (2 * draws.uniforms(f"{purpose} change", 4) - 1)
    done = np.clip((hours[..., None] - when[:, None]) / 1.5, 0, 1)
    return (amount[:, None] * done).sum(axis=-1)


def _swell(draws: Draws, hours: Floats) -> Floats:
    """(N, S) in [-1, 1]: weather and current, which come and go within a day or so."""
    period, phase = 10 + 20 * draws.uniforms("period", 1), draws.uniforms("phase", 1)
    return np.sin(2 * np.pi * (hours / period + phase))
