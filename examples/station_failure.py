"""A station fails for two minutes: who takes its load, and what happens to delay?"""

import analysis
import scenarios

results = scenarios.run(scenarios.load("station_failure"))

probes = results.probes.query("tier == 'cell'")
probes = probes.assign(outage=probes.time_s.between(150, 270, inclusive="right"))
print(probes.pivot_table("utilization", index="node", columns="outage").round(2))
analysis.save_figure(analysis.plot_timeline(results, window_s=10), "station_failure.png")
