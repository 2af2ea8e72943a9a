"""Site lists: positions in metres, or in degrees that are then projected onto one plane."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.readers.numbers import Numbers
from scenarios.readers.table import Table, plain

__all__ = ["Sites", "project", "read_sites"]

Points = NDArray[np.float64]

COORDINATES = {
    "x_m": ("x_m", "x", "x_metres", "x_meters", "easting", "easting_m"),
    "y_m": ("y_m", "y", "y_metres", "y_meters", "northing", "northing_m"),
    "longitude": ("longitude", "lon", "lng", "long", "longitude_deg", "lon_deg"),
    "latitude": ("latitude", "lat", "latitude_deg", "lat_deg"),
}
MAX_RADIUS_M = 3e6

_EQUATOR_RADIUS_M = 6378137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3


@dataclass(frozen=True)
class Sites:
    """Rows of (x_m, y_m), or of (longitude, latitude) if `geographic`."""

    points: Points
    geographic: bool


def read_sites(path: Path) -> Sites:
    """Read a site list. Degrees win where a file has both, since their unit is certain."""
    table = Table(path, COORDINATES)
    if {"longitude", "latitude"} <= table.found.keys():
        return Sites(_degrees(table), geographic=True)
    if {"x_m", "y_m"} <= table.found.keys():
        return Sites(_metres(table), geographic=False)
    raise table.lacks("pair of coordinates", "Name them x_m and y_m, or latitude and longitude.")


def _degrees(table: Table) -> Points:
    columns = table.read()
    longitude = Numbers("a longitude in decimal degrees", -180, 360)(columns["longitude"])
    latitude = Numbers("a latitude in decimal degrees", -360, 360)(columns["latitude"])
    columns["latitude"].require(
        np.abs(latitude) <= 90,
        "is beyond 90 degrees. If latitude and longitude are swapped, swap their headers.",
    )
    points = np.column_stack([longitude, latitude])
    places = _in_space(points)
    columns["latitude"].require(
        np.linalg.norm(places - np.median(places, axis=0), axis=1) <= 1.5 * MAX_RADIUS_M,
        "puts this site thousands of kilometres from the others. Check the row for swapped "
        "coordinates, a lost sign, or zeros that stand for an unknown position.",
    )
    return points


def _metres(table: Table) -> Points:
    columns = table.read()
    points = np.column_stack([Numbers("a number of metres")(columns[x]) for x in ("x_m", "y_m")])
    huddled = 0 < np.ptp(points, axis=0).max() < 1 < np.abs(points).max() <= 180
    if huddled and plain(columns["x_m"].name) == "x":
        raise InputError(
            f"{table.path}: x and y look like degrees, as the sites would be within a metre of "
            "each other. Name the columns longitude and latitude, or x_m and y_m."
        )
    return points


def project(groups: Sequence[Points], max_radius_m: float = MAX_RADIUS_M) -> list[Points]:
    """Metres east and north of a common south-west corner, for groups of (longitude, latitude).

    The projection is azimuthal equidistant about the middle of all the points, so the date line
    and the poles are places like any other. Distances stretch by up to 0.4% at 1,000 km from the
    middle and 4% at 3,000 km. Lift `max_radius_m` where only the shape matters.
    """
    _check_none_swapped(groups)
    places = _in_space(np.concatenate(groups))
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    if np.linalg.norm(places - middle, axis=1).max() > max_radius_m:
        raise InputError(
            f"The sites lie more than {max_radius_m / 1e3:.0f} km from their middle, too far for "
            "one flat map. Check the signs of the coordinates, or give x_m and y_m."
        )
    up = middle / [1, 1, 1 - _ECCENTRICITY_SQUARED]
    up /= np.linalg.norm(up)
    meridian = np.arctan2(up[1], up[0])
    east = np.array([-np.sin(meridian), np.cos(meridian), 0])
    flat = (places - middle) @ np.column_stack([east, np.cross(up, east)])
    angle = np.arctan2(np.linalg.norm(flat, axis=1), places @ up)[:, np.newaxis]
    flat /= np.sinc(angle / np.pi)  # from the shadow of an arc to its length
    return np.split(flat - flat.min(axis=0), np.cumsum([len(group) for group in groups])[:-1])


def _check_none_swapped(groups: Sequence[Points]) -> None:
    """Refuse two groups that are far apart, but together once one has its columns swapped."""
    for one, other in combinations([group[0] for group in groups if len(group)], 2):
        here, there, swapped = _in_space(np.array([one, other, other[::-1]]))
        if np.linalg.norm(here - there) > max(1e5, 20 * float(np.linalg.norm(here - swapped))):
            raise InputError(
                f"One site list starts at longitude {one[0]:g}, latitude {one[1]:g}, and another "
                f"at longitude {other[0]:g}, latitude {other[1]:g}. One of them seems to have "
                "latitude and longitude swapped: swap its headers."
            )


def _in_space(points: Points) -> Points:
    """Earth-centred coordinates, in metres, of points on the ellipsoid."""
    longitude, latitude = np.radians(points).T
    normal_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring_m = normal_m * np.cos(latitude)
    height_m = normal_m * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([ring_m * np.cos(longitude), ring_m * np.sin(longitude), height_m])
