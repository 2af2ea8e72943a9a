"""The stations that users would be attached to under `serving_cell`, whichever path a run took."""

from copy import copy
from dataclasses import replace

import numpy as np

from des.arrays import NOBODY, Floats, Ints
from des.kernels import flags
from des.network.mobility import motion_of
from des.network.nodes import Network
from des.radio.association import Association
from des.radio.channel import Channel


def serving_cells(network: Network, users: Ints, times_s: Floats) -> tuple[Ints, Floats]:
    """For each user at its time, with no node down: its station or NOBODY, and how far that is."""
    network, model = copy(network), network.model
    network.model = replace(model, delivery=replace(model.delivery, path="serving_cell"))
    motion, down = motion_of(network), flags(np.zeros(len(network)))
    search = Association(network, motion, down, Channel(network), tabulates=False).via_search()
    stations, distances_m = np.full(len(users), NOBODY), np.full(len(users), np.nan)
    loaded_until_s = 0.0
    for row in np.argsort(times_s).tolist():
        user, now_s = int(users[row]), float(times_s[row])
        if now_s >= loaded_until_s:
            loaded_until_s = motion.load(now_s)
        if (station := search.first(user, now_s)) != NOBODY:
            stations[row], distances_m[row] = station, motion.distance_m(user, station, now_s)
    return stations, distances_m
