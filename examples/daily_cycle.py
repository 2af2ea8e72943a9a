"""A day's traffic: how far is the busy hour from the day's average?"""

import analysis
import scenarios

results = scenarios.run(scenarios.load("daily_cycle"))

delay_s = analysis.timeline(results, window_s=3600).loc["delay_mean_s"].set_index("time_s")["mean"]
print(f"over the day: {results.summary['metrics']['delay_mean_s']['mean']:.1f} s on average")
print(f"in the hour from {delay_s.idxmax() // 3600:.0f}:00: {delay_s.max():.1f} s")
analysis.save_figure(analysis.plot_timeline(results, window_s=3600), "daily_cycle.png")
