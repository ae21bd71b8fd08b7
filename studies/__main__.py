from harness.report import run_parts
from studies import barriers, clusters, noise

run_parts({"noise": noise.false_alarms, "barriers": barriers.table_2, "clusters": clusters.power})
