from harness import ROOT
from harness.report import run_parts
from studies import (
    association,
    clusters,
    distance,
    kinship,
    look_alikes,
    migration,
    noise,
    piry_barriers,
    piry_landscapes,
    resistance,
    screen,
    walls,
)

run_parts(
    {
        "alarms": distance.false_alarms,
        "one_look": distance.one_look,
        "power": distance.power,
        "uneven": distance.uneven,
        "look_alikes": look_alikes.by_own_simulator,
        "msprime": look_alikes.by_other_simulator,
        "walls": walls.lines_and_strengths,
        "covariates": distance.covariates,
        "screen": screen.error_rates,
        "migration": migration.recovery,
        "layers": resistance.false_alarms,
        "effects": resistance.power,
        "noise": noise.false_alarms,
        "barriers": piry_barriers.table_2,
        "lattice": piry_barriers.false_alarms,
        "leaking": piry_barriers.with_leaking_edges,
        "choices": piry_barriers.open_choices,
        "ellipses": piry_barriers.eccentricity_and_beta,
        "landscapes": piry_landscapes.table_3,
        "clusters": clusters.power,
        "association": association.error_rates,
        "kinship": kinship.recovery,
    },
    page=ROOT / "docs" / "studies.md",
)
