"""What was read, from the receipt of mapi_import."""

from dataclasses import dataclass
from typing import Any

from mapi.report.page import Section
from mapi.units import counted


@dataclass(frozen=True)
class Method:
    label: str
    in_full: str


METHODS = {
    "rousset_a": Method("Rousset's a", "Rousset's a (Rousset 2000)"),
    "shared_alleles": Method("allele-sharing distance", "one less the share of alleles in common"),
    "euclidean": Method("Euclidean distance", "the Euclidean distance between allele frequencies"),
    "semivariance": Method("semivariance", "the semivariance of allele frequencies (Wagner et al. 2005)"),
    "loiselle": Method("kinship", "the kinship coefficient (Loiselle et al. 1995)"),
    "fst": Method("Fst", "Fst between populations (Weir and Cockerham 1984)"),
    "nei": Method("Nei's D", "the standard genetic distance between populations (Nei 1972)"),
}
LEFT_OUT = {
    "without_data": "Left out, without data",
    "without_sample": "Left out, not among the samples",
    "without_coordinates": "Left out, without coordinates",
    "pairs_without_value": "Pairs without a value",
    "individuals_by_call_rate": "Individuals typed too rarely",
    "loci_by_call_rate": "Loci typed too rarely",
    "loci_by_maf": "Loci with too rare a minor allele",
}
FILTERS = {
    "min_sample_call_rate": "individuals typed at less than {:.3g}% of the loci",
    "min_call_rate": "loci typed in less than {:.3g}% of the individuals",
    "min_maf": "loci with a minor allele frequency below {:.3g}%",
}


def label_of(receipt: dict[str, Any]) -> str:
    return METHODS[receipt["method"]].label if receipt["method"] else "value"


def content_of(receipt: dict[str, Any]) -> str:
    if receipt["kind"] == "metric":
        return f"a metric ({receipt['format']}) of {receipt['individuals']} samples"
    size = f"{receipt['individuals']} individuals, {receipt['loci']} loci, ploidy {receipt['ploidy']}"
    return f"genotypes ({receipt['format']}): {size}, {receipt['share_missing']:.1%} missing"


def describe_input(receipt: dict[str, Any]) -> str:
    return f"Read {content_of(receipt)}; matched by {receipt['matched_by']}."


def system_of(srid: int) -> str:
    return f"SRID {srid}" if srid else "plain x and y, without a reference system"


def tally(found: dict[str, Any] | int | None) -> str:
    """A number, or a number with its first ids. Empty for none."""
    if not isinstance(found, dict):
        return str(found or "")
    more = ", …" if found["count"] > len(found["ids"]) else ""
    return f"{found['count']}: {', '.join(found['ids'])}{more}" if found["count"] else ""


def section(receipt: dict[str, Any]) -> Section:
    columns = {role: name for role, name in receipt["columns"].items() if isinstance(name, str | int)}
    facts = {
        "Samples": receipt["samples"],
        "Data": receipt["data"],
        "Read as": content_of(receipt),
        "Columns": "; ".join(f"{role.replace('_', ' ')}: {name}" for role, name in columns.items()),
        "Coordinates": system_of(receipt["srid"]),
        "Matched by": receipt["matched_by"],
        "Kept": f"{counted(receipt['counts']['samples'], 'sample')}, {counted(receipt['counts']['pairs'], 'pair')}",
    }
    left_out = receipt["left_out"] | (receipt.get("filtered") or {})
    facts |= {title: tally(left_out.get(key)) for key, title in LEFT_OUT.items()}
    return Section("What was read", facts={title: text for title, text in facts.items() if text})


def filter_sentence(receipt: dict[str, Any]) -> str:
    parameters = receipt["parameters"]
    applied = [text.format(100 * parameters[name]) for name, text in FILTERS.items() if parameters[name]]
    return f"We left out {', and '.join(applied)}." if applied else ""


def metric_sentence(receipt: dict[str, Any]) -> str:
    if not receipt["method"]:
        return ""
    genotypes = f"{counted(receipt['individuals'], 'individual')} at {counted(receipt['loci'], 'locus', 'loci')}"
    return f"From the genotypes of {genotypes}, we computed for each pair {METHODS[receipt['method']].in_full}."
