"""The flags of release 0.2.0. Any start of one was taken for it, and keeps that meaning whatever flags are added."""

import os

OF_ANY_STUDY = """
    help out database srid ids fam kind format method sheet id-column x-column y-column site-column value-column
    triangle min-call-rate min-sample-call-rate min-maf
"""
FLAGS = {
    "barriers": f"""{OF_ANY_STUDY}
        name halfwidth beta buffer eccentricity error-radius min-distance max-distance segments ignore-weights
        n-permutations permutations seed alpha overwrite grid habitat similarity noise-floor title legend-title limits
        palette shades unit upper-colour upper-color lower-colour lower-color overlay coast no-coast show
    """,
    "map": f"""{OF_ANY_STUDY}
        name halfwidth beta buffer eccentricity error-radius min-distance max-distance segments ignore-weights
        n-permutations permutations seed alpha overwrite grid correction detrend strata min-q title legend-title
        limits palette shades unit upper-colour upper-color lower-colour lower-color overlay coast no-coast show
    """,
    "migration": f"""{OF_ANY_STUDY}
        name habitat halfwidth grid lambda lambdas folds loci node-variances variance-lambda n-bootstraps bootstraps
        block-size seed overwrite title legend-title limits palette shades unit overlay coast no-coast
    """,
    "diversity": f"""{OF_ANY_STUDY}
        radius min-samples halfwidth grid title legend-title limits palette shades unit overlay coast no-coast show
    """,
    "kinship": f"""{OF_ANY_STUDY}
        breaks n-permutations permutations seed title unit
    """,
    "variogram": f"""{OF_ANY_STUDY}
        lag max-distance fit-distance nugget directions tolerance by-locus weight-clones min-pairs n-permutations
        permutations seed pair-weights p title value-label unit map-cutoff map-width
    """,
    "counts": """
        help out database srid sheet x-column y-column value-column effort-column bandwidths mesh domain against
        n-permutations permutations seed no-edge-correction no-sadie title legend-title limits palette shades unit
        overlay coast no-coast
    """,
    "analyse": f"""{OF_ANY_STUDY}
        name title halfwidth beta buffer eccentricity error-radius min-distance max-distance segments ignore-weights
        n-permutations permutations seed alpha overwrite correction detrend strata min-q similarity noise-floor
        barriers
    """,
}


def of(subcommand: str) -> list[str]:
    return [f"--{name}" for name in FLAGS.get(subcommand, "").split()]


def written_out(words: list[str]) -> list[str]:
    """The command line with each abbreviation that 0.2.0 took replaced by its flag."""
    flags = of(words[0]) if words else []

    def whole(word: str, following: str) -> str:
        start, equals, value = word.partition("=")
        meant = [flag for flag in flags if flag.startswith(start)]
        if start == "--p" and start in flags:
            return f"--permutations{equals}{value}"
        # It was short for --by-locus, which takes no value. Followed by a column, it is today's flag.
        if start == "--by" and (equals or not (following.startswith("-") or os.path.exists(following))):
            return word
        return f"{meant[0]}{equals}{value}" if start.startswith("--") and len(meant) == 1 else word

    end = words.index("--") if "--" in words else len(words)
    return [*map(whole, words[:end], [*words[1:], "-"]), *words[end:]]
