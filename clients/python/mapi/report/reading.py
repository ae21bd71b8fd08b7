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
}
FILTERED = {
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
    for key, title in LEFT_OUT.items():
        count, ids = receipt["left_out"][key]["count"], receipt["left_out"][key]["ids"]
        facts[title] = f"{count}: {', '.join(ids)}{', …' if count > len(ids) else ''}" if count else ""
    facts["Pairs without a value"] = str(receipt["left_out"].get("pairs_without_value") or "")
    for key, title in FILTERED.items():
        facts[title] = str((receipt.get("filtered") or {}).get(key) or "")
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
