import numpy as np
import pandas as pd
import pytest

import analysis
from tests.analysis.tables import mixed, results_of, rows


def test_each_user_agrees_with_pandas():
    results = results_of([mixed(1, replication=index) for index in range(2)])
    measured = results.requests[~results.requests.warmup]
    measured = measured.assign(hit=measured.source != "backhaul", done=measured.delay_s.notna())
    expected = measured.groupby(["replication", "user"], as_index=False).agg(
        requests=("hit", "size"),
        hit_ratio=("hit", "mean"),
        delivered_ratio=("done", "mean"),
        delay_mean_s=("delay_s", "mean"),
    )
    pd.testing.assert_frame_equal(analysis.per_user(results), expected)


def test_jains_index_by_hand():
    frame = rows(1.0, [0.5, 1.5, 3, np.nan], user=[0, 0, 1, 2])
    means = analysis.fairness(frame)["mean"]
    assert means["delay_jain_index"] == pytest.approx((1 + 3) ** 2 / (2 * (1 + 9)))
    assert means["delivered_jain_index"] == pytest.approx(2 / 3)
    assert means["hit_jain_index"] == 1
    assert analysis.fairness(frame, min_requests=2).loc["user_delay_p95_s", "mean"] == 1
    with pytest.raises(ValueError, match="No user made 3"):
        analysis.fairness(frame, min_requests=3)
