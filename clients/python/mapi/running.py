"""Running any analysis: its inputs go to the server, which does the rest."""

from typing import Any, TypeVar

from mapi import files, geodata, surfaces
from mapi.database import Database, chosen
from mapi.declared import ANALYSES, Analysis
from mapi.functions import Call, option_types, refuse_unknown
from mapi.reading import Study, load, reading_options, sheet_of
from mapi.repeating import in_python
from mapi.result import Result
from mapi.tables import ResultTables, new_name

AnyResult = TypeVar("AnyResult", bound=Result)


def uploaded(database: Database, name: str, kind: str, value: Any, study: Study | None) -> Any:
    """An option's value as the server takes it. Shapes come into the samples' reference system."""
    srid = study.receipt["srid"] if study else None
    if kind in ("surface", "surfaces"):
        tables = surfaces.uploaded(database, value, study.samples if study else None)
        return tables[0] if kind == "surface" and len(tables) == 1 else tables
    if kind == "area":
        return geodata.as_area(database, value, srid)
    if kind == "pairs":
        return Call(database, "mapi_read_metric", sheet_of(database, value).content).store()
    if kind == "layer":
        # The cells of a grid's file have always been numbered by their order, whatever fields it has.
        return geodata.in_system(geodata.as_table(database, value, keeps_fields=name != "grid"), srid)
    if kind == "table":
        return geodata.as_rows(database, value, srid)
    return value


def run_on(
    result_class: type[AnyResult],
    analysis: Analysis,
    database: Database,
    study: Study | None,
    name: str | None,
    options: dict[str, Any],
) -> AnyResult:
    """Without a `name`, the tables go when their result does."""
    types = option_types(database, analysis.name)
    refuse_unknown(analysis.name, options, types)
    if name is not None:
        database.reach_kept_tables()
    given = {option: value for option, value in options.items() if value is not None}
    with database.recording(study.messages if study else []) as messages:
        ready = {option: uploaded(database, option, types[option], value, study) for option, value in given.items()}
        samples, data = (
            (study.samples, study.data_for(analysis.name, given.get("method"), given.get("n_bootstraps")))
            if study
            else (None, None)
        )
        if study and data is not study.genotypes:
            study.keep_genotypes_at_hand()
        stem = new_name() if name is None else name
        summary = Call(database, "mapi_run", analysis.name, samples, data, stem, ready).value()
    tables = summary.pop("tables") if name is None else summary["tables"]
    stored = ResultTables(database, stem, tables) if name is None else ResultTables.copy(database, tables)
    return result_class(analysis, study, given, stored, summary, messages)


def run(
    result_class: type[AnyResult],
    analysis_name: str,
    samples: Any,
    data: Any,
    name: str | None,
    database: Database | str | None,
    options: dict[str, Any],
) -> AnyResult:
    # Python keeps the word lambda for itself.
    options = {option.removesuffix("_"): value for option, value in options.items()}
    result = read_and_run(result_class, ANALYSES[analysis_name], samples, data, name, database, dict(options))
    result.command = result.database.storable(in_python(analysis_name, samples, data, options, result.summary["seed"]))
    return result


def read_and_run(
    result_class: type[AnyResult],
    analysis: Analysis,
    samples: Any,
    data: Any,
    name: str | None,
    database: Database | str | None,
    options: dict[str, Any],
) -> AnyResult:
    """Reads the files, unless `samples` is a Study, and runs the analysis."""
    if isinstance(samples, Study):
        if data is not None or database is not None:
            raise TypeError("a Study has its data and its database; leave them out")
        samples.database.begin_step()
        return run_on(result_class, analysis, samples.database, samples, name, options)

    database = chosen(database, keeps_tables=name is not None)
    if samples is None and data is None and analysis.can_do_without_samples:
        return run_on(result_class, analysis, database, None, name, options)
    if data is None and not analysis.can_do_without_data:
        raise TypeError("data is missing: pass genotypes, or a value for each pair")
    reading = reading_options(database)
    refuse_unknown(analysis.name, options, {*option_types(database, analysis.name), *reading})
    for_reading = {option: options.pop(option) for option in options.keys() & reading}
    study = load(database, analysis.name, samples, data, for_reading | files.foretold(options))
    return run_on(result_class, analysis, database, study, name, options)
