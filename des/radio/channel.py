"""The channel: from positions to received power, and from received power to a rate.

    received power = power * shadowing * fading * distance ** -exponent
    rate = bandwidth * log2(1 + SINR)

Shadowing belongs to a pair of nodes, fading to a pair and an attempt. Both are keyed, so a link
meets the same channel whatever else happens in the run.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from des.arrays import Floats, Ints
from des.network import Network

FADINGS = ("none", "rayleigh", "average")
CLOSEST_M = 0.01
"""Nodes count as at least this far apart, so that no power is infinite."""
STRONGEST = 24
"""Under `average`, the interferers that fade one by one. The rest count at their mean."""


def watts(dbm: ArrayLike) -> Floats:
    return np.asarray(10 ** ((np.asarray(dbm, float) - 30) / 10))


class Channel:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.radio = radio = network.model.radio
        tiers = network.model.tiers
        self.noise_w = float(watts(radio.noise_dbm))
        self.power_w = watts([np.nan, *(t.power_dbm for t in tiers), np.nan])[network.tier_of]
        bands = sorted({tier.band for tier in tiers if tier.rate_bps is None})
        band_of_tier = [-1 if t.rate_bps else bands.index(t.band) for t in tiers]
        self.band_of: Ints = np.array([-1, *band_of_tier, -1])[network.tier_of]
        """The number of each node's band; -1 for one that neither causes nor meets interference."""
        self._shadowing = network.streams.keyed("shadowing")
        self._fading = network.streams.keyed("fading")
        self._spread = radio.shadowing_db * math.log(10) / 10
        self._nodes, self._weights = np.polynomial.legendre.leggauss(64)

    @property
    def mean_shadowing(self) -> float:
        return math.exp(self._spread**2 / 2)

    def path_gain(self, distance_m: Floats) -> Floats:
        return np.maximum(distance_m, CLOSEST_M) ** -self.radio.path_loss_exponent

    def mean_received_w(self, senders: Ints, users: ArrayLike, distance_m: Floats) -> Floats:
        """The power of each sender at the user beside it, before fading."""
        power_w = self.power_w[senders] * self.path_gain(distance_m)
        if self._spread:
            power_w *= np.exp(self._spread * ndtri(self._shadowing.uniform(users, senders)))
        return power_w

    def received_w(
        self, senders: Ints, users: ArrayLike, distance_m: Floats, attempts: ArrayLike
    ) -> Floats:
        """The same during an attempt, which is any whole number that tells it from the others."""
        power_w = self.mean_received_w(senders, users, distance_m)
        if self.radio.fading == "rayleigh":
            power_w *= -np.log(self._fading.uniform(attempts, senders))
        return power_w

    def sinr(self, signal_w: float, interference_w: float) -> float:
        unwanted_w = self.noise_w + interference_w
        return signal_w / unwanted_w if unwanted_w else math.inf

    def efficiency(self, signal_w: float, interferers_w: ArrayLike, steady_w: float = 0.0) -> float:
        """Bits a second for each hertz, given each interferer's power and any that never fades."""
        if self.radio.fading == "average":
            return self._averaged(signal_w, np.sort(interferers_w), steady_w)
        total_w = sum(interferers_w) if isinstance(interferers_w, list) else np.sum(interferers_w)
        nats = math.log1p(self.sinr(signal_w, float(total_w) + steady_w))
        return min(nats / math.log(2), self.radio.max_efficiency_bps_per_hz)

    def _averaged(self, signal_w: float, interferers_w: Floats, steady_w: float) -> float:
        """The mean over Rayleigh fading on every path: the integral of P(efficiency > x) dx.

        P(SINR > t) = exp(-t noise / signal) / prod(1 + t interferer / signal). It is integrated
        over log t, from where it is still 1 to where it has vanished or the cap is met.
        """
        cap = self.radio.max_efficiency_bps_per_hz
        mean_sinr = self.sinr(signal_w, float(interferers_w.sum()) + steady_w)
        if mean_sinr == math.inf:
            return cap
        steady_w += self.noise_w + float(interferers_w[:-STRONGEST].sum())
        log_cap = cap * math.log(2) + math.log1p(-(2.0**-cap))
        low = min(math.log(mean_sinr), 0.0, log_cap) - 12
        high = min(max(math.log(mean_sinr), 0.0) + 14, log_cap)
        if steady_w:
            high = min(high, math.log(30 * signal_w / steady_w))
        sinr = np.exp(low + (high - low) * (self._nodes + 1) / 2)
        relative = sinr / signal_w
        fades = np.prod(1 + relative[:, None] * interferers_w[-STRONGEST:], axis=1)
        integrand = np.exp(-relative * steady_w) / fades * sinr / (1 + sinr)
        nats = math.exp(low) + float(self._weights @ integrand) * (high - low) / 2
        return min(nats / math.log(2), cap)
