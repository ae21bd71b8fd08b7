from benches import (
    barriers,
    command,
    counts,
    genetics,
    genome,
    limits,
    maps,
    migration,
    others,
    release,
    resistance,
    variograms,
)
from harness.report import run_parts

run_parts(
    {
        "mapi": maps.beside_peers,
        "scale": maps.scale,
        "variants": maps.variants,
        "kernel": maps.kernel_rate,
        "barriers": barriers.beside_plain_map,
        "search": barriers.beside_second_release,
        "migration": migration.beside_feems,
        "surfaces": migration.larger,
        "resistance": resistance.beside_radish,
        "million": resistance.on_a_million_cells,
        "distances": genetics.beside_plink,
        "screen": genetics.screen_beside_plink,
        "genome": genome.beside_plink,
        "variogram": variograms.beside_ggene,
        "kinship": variograms.kinship,
        "counts": counts.beside_epiphy,
        "others": others.timings,
        "release": release.beside_first_release,
        "command": command.beside_second_release,
        "analyses": command.analyses_beside_second_release,
        "second": release.beside_second_release,
        "large": release.large_maps,
        "limits": limits.on_large_input,
    }
)
