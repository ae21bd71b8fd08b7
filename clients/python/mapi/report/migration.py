"""A map of effective migration in words."""

from typing import Any

from mapi import units
from mapi.figures import Figure
from mapi.messages import Message
from mapi.report import reading
from mapi.report.page import Listing, Plate, Report, Section
from mapi.report.references import methods
from mapi.units import counted

CAPTIONS = {
    "log10_migration": "Effective migration: 0 is the map's average, \N{MINUS SIGN}1 a tenth of it, and 1 ten times.",
    "std_error": "How much the map varies when the loci are resampled. That leaves out the doubt where no sample is near.",
    "variance": "How much a sample varies around its node.",
}
CAUTION = (
    "The map is an estimate, and no test: to claim a barrier, run mapi barriers. Low density looks like low migration,"
    " and a spot at a single sample is more likely a migrant, an inbred or a poorly typed individual than a place."
)


def agreement(summary: dict[str, Any]) -> str:
    fitted, uniform = (summary[part]["r_squared"] or 0 for part in ("fit", "uniform"))
    return f"The map explains {fitted:.0%} of the variance in genetic distance, and uniform migration {uniform:.0%}."


def prediction(summary: dict[str, Any]) -> str:
    validation = summary["cross_validation"]
    if validation is None:
        return ""
    is_better = validation["error"] < validation["uniform_error"]
    return f"It predicts nodes that were left out {'better' if is_better else 'no better'} than uniform migration does."


def in_brief(summary: dict[str, Any]) -> str:
    counts = summary["counts"]
    chosen = f", by cross-validation with the seed {summary['seed']}" if summary["cross_validation"] else ""
    lines = [
        reading.describe_input(summary["input"]),
        f"{counts['samples']} samples at {counts['sampled_nodes']} of {counts['nodes']} nodes;"
        f" lambda {summary['lambda']:g}{chosen}.",
        agreement(summary),
        prediction(summary),
    ]
    return "\n".join(filter(None, lines))


def validation_section(summary: dict[str, Any]) -> Section:
    validation = summary["cross_validation"]
    uniform = validation["uniform_error"]
    rows = [
        [
            f"{score['lambda']:g}" + (" (chosen)" if score["lambda"] == summary["lambda"] else ""),
            units.figure(score["error"], 5),
            f"{score['error'] / uniform - 1:+.2%}",
        ]
        for score in validation["curve"]
    ]
    note = (
        "A larger lambda gives a smoother map. The error is that of predicting the nodes that a fit has not seen; most"
        " of it is the samples' own noise, so even a strong barrier lowers it little."
    )
    return Section("Cross-validation", listing=Listing(["lambda", "Error", "Against uniform"], rows), paragraphs=[note])


def sentences(summary: dict[str, Any], unit: str | None) -> list[str]:
    counts = summary["counts"]
    receipt = summary["input"]
    validation = summary["cross_validation"]
    halfwidth = summary["halfwidth"]
    graph = (
        f"a triangular lattice with a spacing of {units.length(3**0.5 * halfwidth, unit)}" if halfwidth else "a graph"
    )
    found = [reading.filter_sentence(receipt)]
    if summary["of_genotypes"]:
        loci = counted(receipt["loci"] - counts["invariant_loci"], "variable locus", "variable loci")
        found.append(f"We used {loci}, with missing genotypes replaced by the mean.")
    else:
        found.append(reading.metric_sentence(receipt))
    if summary["added_constant"]:
        found.append(f"A constant of {units.figure(summary['added_constant'], 2)} made the distances Euclidean.")
    found.append(
        f"We estimated effective migration by the method of FEEMS (Marcus et al. 2021), on {graph} that has"
        f" {counts['nodes']:,} nodes, of which {counts['sampled_nodes']:,} hold the {counts['samples']:,} samples."
    )
    chosen = f", chosen by {validation['folds']}-fold cross-validation" if validation else ""
    found.append(f"The smoothing parameter was {summary['lambda']:g}{chosen}.")
    if summary["variance_lambda"]:
        found.append(f"Each node had its own variance, with a smoothing parameter of {summary['variance_lambda']:g}.")
    if bootstraps := summary["parameters"]["n_bootstraps"]:
        found.append(f"Standard errors are from {bootstraps:,} bootstraps over blocks of loci.")
    return found


def report(
    summary: dict[str, Any],
    unit: str | None,
    figure: Figure,
    errors: Figure | None,
    look: dict[str, Any],
    messages: list[Message],
) -> Report:
    shown = look.get("value_column") or "log10_migration"
    caption = CAPTIONS.get(shown, f"The cells' {shown}.")
    sections = [Section("Map", Plate(figure, f"{caption} Dots are samples."), paragraphs=[CAUTION])]
    if errors:
        sections.append(Section("Standard errors", Plate(errors, CAPTIONS["std_error"])))
    if summary["cross_validation"]:
        sections.append(validation_section(summary))
    sections.append(reading.section(summary["input"]))
    sections.append(methods(sentences(summary, unit), summary["version"], summary["seed"]))
    finding = f"{agreement(summary)} {prediction(summary)}".strip()
    return Report(look.get("title") or "Effective migration", finding, messages, sections)
