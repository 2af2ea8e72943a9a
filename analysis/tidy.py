"""The shape of every table of estimates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.intervals import Interval


def tidy(estimates: Mapping[str, Interval], keys: pd.DataFrame) -> pd.DataFrame:
    """A row for each metric and each row of `keys`."""
    parts = np.hstack([np.reshape(each, (3, len(keys))) for each in estimates.values()])
    table = keys.iloc[np.tile(np.arange(len(keys)), len(estimates))]
    table = table.assign(**dict(zip(Interval._fields, parts, strict=True)))
    return table.set_axis(pd.Index(np.repeat(list(estimates), len(keys)), name="metric"))
