"""The command line."""

import argparse
from pathlib import Path

DESCRIPTION = "Makes a MAPI map, or finds barriers, from a sheet of coordinates and a metric or genotype file."
# The arguments of mapi_import that are options here: name, type, help.
READING: list[tuple[str, type, str]] = [
    ("srid", int, "EPSG code of the coordinates; 0 for plain x and y"),
    ("kind", str, "what DATA holds: metric or genotypes (default: detected)"),
    ("format", str, "of the genotypes (default: detected)"),
    ("method", str, "rousset_a (default for diploids), shared_alleles, euclidean, fst, ..."),
    ("sheet", str, "of a workbook; for one in each file, put a comma between"),
    ("id_column", str, "of SAMPLES, by name or number; none matches the rows by their order"),
    ("x_column", str, "of SAMPLES: x or the longitude"),
    ("y_column", str, "of SAMPLES: y or the latitude"),
    ("site_column", str, "the column that names the sites or populations"),
    ("value_column", str, "of a table of pairs"),
    ("triangle", str, "of a matrix with two statistics: lower or upper; both averages them"),
    ("min_call_rate", float, "leave out loci typed in a smaller share of the individuals"),
    ("min_sample_call_rate", float, "leave out individuals typed at a smaller share of the loci"),
    ("min_maf", float, "leave out loci with a lower minor allele frequency"),
]
# The arguments of mapi_analyse and mapi_barriers that are options here: name, type, help.
ANALYSIS: list[tuple[str, type, str]] = [
    ("halfwidth", float, "side of the hexagons (default: from beta)"),
    ("beta", float, "0.25 (default) for irregular sampling, 0.5 for regular"),
    ("buffer", float, "widen the study area by this distance"),
    ("eccentricity", float, "of the ellipses (default 0.975)"),
    ("error_radius", float, "of samples that have none (default 10; with --barriers, from the study's scale)"),
    ("min_distance", float, "leave out closer pairs"),
    ("max_distance", float, "leave out farther pairs"),
    ("segments", int, "vertices in a quarter of an ellipse (default 8)"),
    ("n_permutations", int, "default 1000"),
    ("seed", int, "for a repeatable test"),
    ("correction", str, "by (default, as published) or max_t (holds the error rate under panmixia)"),
    ("detrend", str, "none (default), linear or log"),
    ("strata", str, "permute within this column of SAMPLES, such as population or year"),
    ("min_q", float, "leave cells up to this weight percentile out of tails"),
    ("alpha", float, "level of significance (default 0.05)"),
    ("ignore_weights", bool, "give every pair the same weight"),
    ("overwrite", bool, "replace the tables of an earlier run with this name"),
    ("similarity", bool, "high values mean alike, as for kinship; implied by --method loiselle"),
    ("noise_floor", float, "how far the trend may be wrong (default 0.03)"),
]
ONLY_FOR_MAPS = ["correction", "detrend", "strata", "min_q"]
ONLY_FOR_BARRIERS = ["similarity", "noise_floor"]
FLAGS = [name for name, _, _ in READING + ANALYSIS]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=DESCRIPTION)
    parser.add_argument("samples", type=Path, metavar="SAMPLES", help="ids and coordinates, such as a CSV file")
    parser.add_argument("data", type=Path, metavar="DATA", help="a matrix or list of pairs, or genotypes")
    parser.add_argument("--database", help="a name, URI or connection string (default: the private server)")
    parser.add_argument("--name", default="study", help="start of the result tables' names (default: study)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write SVG, PNG, GeoPackage, GeoTIFF and JSON here")
    parser.add_argument("--title", help="of the map")
    files = parser.add_argument_group("reading the files")
    files.add_argument("--ids", type=Path, metavar="FILE", help="ids for files that have none, one a line, or a .fam")
    files.add_argument(
        "--fam", type=Path, metavar="FILE", help="the .fam of a .bed, or .ind of a .geno (default: beside it)"
    )
    for name, kind, text in READING:
        files.add_argument(flag(name), type=kind, help=text)
    analysis = parser.add_argument_group("the analysis, as in mapi_analyse")
    barriers = parser.add_argument_group("allowing for isolation by distance, as in mapi_barriers")
    barriers.add_argument("--barriers", action="store_true", help="test for barriers, and map what distance leaves")
    for name, kind, text in ANALYSIS:
        group = barriers if name in ONLY_FOR_BARRIERS else analysis
        flags = [flag(name), *(["--permutations"] if name == "n_permutations" else [])]
        if kind is bool:
            group.add_argument(*flags, action="store_true", default=None, help=text)
        else:
            group.add_argument(*flags, type=kind, help=text)
    arguments = parser.parse_args()
    for name in ONLY_FOR_MAPS if arguments.barriers else ONLY_FOR_BARRIERS:
        if getattr(arguments, name) is not None:
            parser.error(f"{flag(name)} {'does not go with' if arguments.barriers else 'needs'} --barriers")
    if arguments.barriers and (arguments.method or "").strip().lower() == "loiselle":
        arguments.similarity = True
    if arguments.kind == "metric" and (arguments.format or arguments.method):
        parser.error("--format and --method are for genotypes, not for --kind metric")
    if arguments.title and not arguments.out:
        parser.error("--title is for the map, which needs --out")
    return arguments
