"""What a sweep or a plan aims for: a metric at most, or at least, some limit."""

import math
import re
from typing import NamedTuple, Self

from analysis.labels import noun, quantity
from analysis.metrics import OF_VIDEO, ceiling, floor, is_delay, resolution
from analysis.text import value_text


class Target(NamedTuple):
    metric: str
    relation: str
    limit: float

    @classmethod
    def parse(cls, text: str, *, has_video: bool = False) -> Self:
        """Without video, one of its metrics' names can only be a user's own, with any limit."""
        try:
            metric, relation, number = (part.strip() for part in re.split("(<=|>=)", text))
            limit = float(number)
        except (ValueError, TypeError):
            raise ValueError(
                f"target {text!r}: write a metric, <= or >=, and a number without a unit, as in"
                ' "delay_p95_s<=0.5". A shell needs the quotes.'
            ) from None
        is_own = metric in OF_VIDEO and not has_video
        if not (math.isfinite(limit) and (is_own or floor(metric) <= limit <= ceiling(metric))):
            fix = "Give a finite limit" + " of 0 or more" * (floor(metric) == 0)
            if ceiling(metric) == 1:
                fix = "A share runs from 0 to 1: for 80%, write 0.8"
            raise ValueError(f"target {text!r}: {metric} cannot be {number}. {fix}.")
        return cls(metric, relation, limit)

    def __str__(self) -> str:
        return f"{self.metric} {self.relation} {value_text(self.limit)}"

    @property
    def in_words(self) -> str:
        bound = "at most" if self.relation == "<=" else "at least"
        return f"{noun(self.metric)} {bound} {quantity(self.metric, self.limit)}"

    @property
    def on_delay(self) -> bool:
        return is_delay(self.metric)

    def margin(self, value: float) -> float:
        """By how much a value meets the target; negative if it misses.

        A value that rounding alone parts from the limit is on it. That matters for percentiles,
        which come from a histogram and often rest on a round transfer time.
        """
        if math.isclose(value, self.limit, rel_tol=resolution(self.metric)):
            return 0.0
        return self.limit - value if self.relation == "<=" else value - self.limit
