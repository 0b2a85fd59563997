"""The waters to raise alerts in: a box, or the polygons of a GeoJSON file."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from pydantic import ValidationError

from maritad_bench.ais.settings import Region
from maritad_bench.alerts.records import Records
from maritad_bench.errors import MaritadError, invalid
from maritad_bench.geo import Bools, Floats

RegionLike: TypeAlias = str | os.PathLike[str] | Sequence[float] | Mapping[str, Any]
_SIDES = ("west", "south", "east", "north")


@dataclass(frozen=True, eq=False)
class Waters:
    """Each polygon is its outline and then its holes, as (N, 2): longitude, latitude. A longitude
    is over 180 where a polygon goes on across the antimeridian."""

    polygons: list[list[Floats]]

    @classmethod
    def of(cls, region: RegionLike | Region) -> "Waters":
        if isinstance(region, Region):
            west, south, east, north = (getattr(region, side) for side in _SIDES)
            east += 360 * (east < west)
            return cls([[np.array([[west, south], [east, south], [east, north], [west, north]])]])
        if isinstance(region, Mapping):
            return cls(_polygons(region, "The region"))
        if isinstance(region, str | os.PathLike) and (path := Path(region).expanduser()).is_file():
            return cls(_polygons(path, str(path)))
        sides = os.fspath(region).split(",") if isinstance(region, str | os.PathLike) else region
        if len(sides) != len(_SIDES):
            raise MaritadError(
                f"--region {region} is neither a file nor a box. Give a GeoJSON file, or "
                "west,south,east,north in degrees, as in -123.2,37.3,-121.8,38.3."
            )
        try:
            return cls.of(Region.model_validate(dict(zip(_SIDES, sides, strict=True))))
        except ValidationError as error:
            raise invalid("The box of --region (west,south,east,north)", error) from error

    @property
    def rings(self) -> list[Floats]:
        return [ring for polygon in self.polygons for ring in polygon]

    def holds(self, rows: Records) -> Bools:
        """(N,): the rows whose `lat` and `lon` are inside."""
        from matplotlib.path import Path as Outline

        inside = np.zeros(len(rows), bool)
        for outline, *holes in self.polygons:
            least, most = outline.min(axis=0), outline.max(axis=0)
            points = np.c_[least[0] + (rows["lon"] - least[0]) % 360, rows["lat"]]
            near = np.flatnonzero(((points >= least) & (points <= most)).all(axis=1))
            rings = [Outline(ring).contains_points(points[near]) for ring in (outline, *holes)]
            inside[near] |= np.logical_xor.reduce(rings)
        return inside


def _polygons(geojson: Path | Mapping[str, Any], what: str) -> list[list[Floats]]:
    def within(node: Any) -> Iterator[Any]:
        if node["type"] in ("Polygon", "MultiPolygon"):
            yield from [node["coordinates"]] if node["type"] == "Polygon" else node["coordinates"]
        for part in (*node.get("features", ()), *node.get("geometries", ()), node.get("geometry")):
            yield from within(part) if part else ()

    try:
        root = json.loads(geojson.read_bytes()) if isinstance(geojson, Path) else geojson
        polygons = [[np.array(ring, float)[:, [0, 1]] for ring in each] for each in within(root)]
    except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
        raise MaritadError(f"{what} could not be read as GeoJSON: {error!r}.") from error
    if not polygons or not all(polygons):
        raise MaritadError(f"{what} holds no GeoJSON Polygon or MultiPolygon.")
    if not all((np.abs(ring) <= [360, 90]).all() for each in polygons for ring in each):
        raise MaritadError(f"{what} is not in degrees of longitude and then latitude (EPSG:4326).")
    return polygons
