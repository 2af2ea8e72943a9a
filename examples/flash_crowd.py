"""A flash crowd for one clip: how much do live caches and shared fetches help?"""

import matplotlib.pyplot as plt

import analysis
import scenarios

crowd = scenarios.load("flash_crowd")
designs = {
    "static caches": {"tiers.cell.eviction": None, "backhaul.share_fetches": False},
    "static caches, shared fetches": {"tiers.cell.eviction": None},
    "LRU caches, shared fetches": {},
}

figure, axes = plt.subplots(3, sharex=True, figsize=(7, 7), layout="constrained")
for ax, (name, values) in zip(axes, designs.items(), strict=True):
    results = scenarios.run(crowd.with_values(values))
    during = results.requests.query("150 <= time_s < 210")
    print(f"{name}: {during.delay_s.mean():.2f} s on average during the crowd")
    analysis.plot_timeline(results, window_s=10, ax=ax).set_title(name)
analysis.save_figure(figure, "flash_crowd.png")
