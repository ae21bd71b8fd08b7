from harness.report import run_parts
from studies import barriers, clusters, distance, migration, noise

run_parts(
    {
        "alarms": distance.false_alarms,
        "uneven": distance.uneven,
        "power": distance.power,
        "covariates": distance.covariates,
        "migration": migration.recovery,
        "noise": noise.false_alarms,
        "barriers": barriers.table_2,
        "clusters": clusters.power,
    }
)
