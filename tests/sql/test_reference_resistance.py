"""Fits of resistance beside those of radish, with the tolerances that the reference's notes suggest."""

import numpy as np
import pytest

from harness import REFERENCE
from harness.layers import load_raster, read_ascii_grid
from resistance_data import run
from support import close, expected, needs_reference

pytestmark = needs_reference
CASES = {
    "melip": {"layers": ["forestcover", "altitude"], "neighbours": 8, "srid": 4326},
    "simulated": {"layers": ["height", "forest", "noise"], "neighbours": 4, "standardise": False},
}
MODELS = {"generalized_wishart": "wishart", "mlpe": "mlpe", "leastsquares": "least_squares"}


def fit(db, case, *data, **options):
    folder = REFERENCE / "resistance" / case
    for table in ["samples", "metric"]:
        db.load_csv(table, folder / f"{table}.csv")
    for name in CASES[case]["layers"]:
        load_raster(db, name, *read_ascii_grid(folder / f"{name}.asc"))
    return run(db, *data, **CASES[case] | {"conventions": "radish", "margin": None} | options)


def results(case, model, formula, quantity):
    table = expected(f"resistance/{case}/results.csv")
    is_wanted = (table["model"] == model) & (table["formula"] == formula) & (table["quantity"] == quantity)
    is_wanted &= table["neighbours"] == CASES[case]["neighbours"]
    return dict(zip(table["term"][is_wanted], table["value"][is_wanted], strict=True))


@pytest.mark.parametrize(("case", "neighbours"), [("melip", 8), ("simulated", 4), ("simulated", 8)])
def test_resistances_and_nodes(db, case, neighbours):
    effects = list(results(case, "mlpe", "fixed", "beta").values())
    wanted = expected(f"resistance/{case}/resistance.csv")
    for column, given in [("uniform", [0] * len(effects)), ("fixed", effects)]:
        fit(db, case, None, effects=given, neighbours=neighbours)
        query = "SELECT resistance FROM fit_pairs ORDER BY least(ind1::int, ind2::int), greatest(ind1::int, ind2::int)"
        values = wanted[f"{column}_{neighbours}"]
        close(db.columns(query)["resistance"], values, rtol=0, atol=1e-8 * values.max())
    nodes = db.columns(
        "SELECT (SELECT count(*) FROM fit_cells WHERE gid <= node) AS node FROM fit_points ORDER BY ind::int"
    )
    close(nodes["node"], expected(f"resistance/{case}/nodes.csv")["node"])


def test_the_current(db):
    fit(db, "simulated", None, effects=list(results("simulated", "mlpe", "fixed", "beta").values()))
    wanted = read_ascii_grid(REFERENCE / "resistance" / "simulated" / "current.asc")[0]
    close(db.columns("SELECT current FROM fit_cells ORDER BY gid")["current"], wanted[~np.isnan(wanted)], rtol=1e-7)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("case", CASES)
def test_fits_and_tests(db, case, model):
    summary = fit(db, case, model=MODELS[model])
    layers = CASES[case]["layers"]
    whole = "+".join(layers)
    for row in summary["models"]:
        formula = {"distance alone": "1", "all layers": whole}.get(row["model"], row["model"])
        for column, quantity in [("log_likelihood", "loglik"), ("aic", "aic")]:
            for value in results(case, model, formula, quantity).values():
                close(row[column], value, rtol=0, atol=1e-5)
    terms = {column: [term[column] for term in summary["terms"]] for column in summary["terms"][0]}
    close(terms["estimate"], list(results(case, model, whole, "beta").values()), rtol=0, atol=1e-4)
    close(terms["std_error"], list(results(case, model, whole, "std_error").values()), rtol=1e-3)

    own = summary["fit"]
    if model == "generalized_wishart":
        nuisance = [own["slope"], np.log(own["intercept"] / 2)]
    else:
        nuisance = [own["intercept"], own["slope"], -np.log(own["error_variance"])]
        nuisance += [-np.log(0.5 / own["error_correlation"] - 1)] if model == "mlpe" else []
    close(nuisance, list(results(case, model, whole, "nuisance").values()), rtol=1e-4)
    shifts = expected(f"resistance/{case}/shift_test.csv")
    close(terms["p_value"], shifts["p_value"][shifts["model"] == "generalized_wishart"], rtol=0, atol=0.01)
