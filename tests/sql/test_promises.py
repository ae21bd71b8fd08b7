"""What later versions have to keep: signatures, result columns, settings and seeded results.

After a deliberate addition, run this with MAPI_ACCEPT=1 and check that the diff of interface.txt only adds.
"""

import numpy as np

from families import CALLS
from harness import ROOT
from support import close, promised, promised_numbers


def test_signatures_columns_and_settings(db):
    members = db.rows(
        """SELECT coalesce(proname || '(' || pg_get_function_arguments(p.oid) || E')\\n  -> '
                           || pg_get_function_result(p.oid), pg_describe_object(classid, objid, 0)) AS line,
                  obj_description(p.oid) AS comment, proisstrict AND pronargs > 0 AS hides_nulls
           FROM pg_depend LEFT JOIN pg_proc p ON p.oid = objid AND classid = 'pg_proc'::regclass
           WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'mapi') ORDER BY proname"""
    )
    assert all(member["comment"] and not member["hides_nulls"] for member in members)
    db.rows("LOAD 'mapi'")
    settings = db.rows(
        "SELECT concat_ws(' ', name, boot_val, unit, context) AS line FROM pg_settings WHERE name LIKE 'mapi.%' ORDER BY 1"
    )
    current = "".join(f"{row['line']}\n" for row in members + settings)
    assert current == promised("interface.txt", current)


def test_seeded_results(db):
    """On data from arithmetic alone, which no library's random numbers can change."""
    db.rows(
        """CREATE TABLE samples AS
               SELECT n AS ind, mod(n * n * 37, 1009) * 10 AS x, mod(n * 211, 997) * 10 AS y FROM generate_series(1, 20) n;
           CREATE TABLE metric AS
               SELECT a.ind AS ind1, b.ind AS ind2, mod(a.ind * b.ind, 7) + 9 * ((a.x > 5000) <> (b.x > 5000))::int AS value
               FROM samples a JOIN samples b ON a.ind < b.ind;
           CREATE TABLE genotypes AS SELECT ind, ARRAY[[mod(x, 3), mod(y, 4)], [mod(x, 7), mod(ind, 3)]] AS alleles FROM samples;
           CREATE TABLE sites AS SELECT x / 250.0 AS x, y / 250.0 AS y, mod(ind * ind, 11) AS count FROM samples;
           CREATE TABLE cells AS SELECT *, mod(gid * gid, 13) AS avg_value FROM mapi_grid_auto('samples', 0.5)"""
    )
    current = {}
    for name in [name for name, arguments in CALLS.items() if "40" in arguments.replace("4000", "")]:
        columns = db.columns(f"SELECT * FROM {name}({CALLS[name]})")
        # A weighted sum notices a change in any row, and a change of order.
        numbers = {
            column: values for column, values in columns.items() if values.dtype.kind in "if" and values.ndim == 1
        }
        current |= {
            f"{name}.{column}": float(np.nansum(values * np.arange(1, len(values) + 1)))
            for column, values in numbers.items()
        }
    pinned = promised_numbers("seeded.json", current)
    assert len(pinned) > 40
    close([current[key] for key in pinned], list(pinned.values()), rtol=1e-10)


def test_versions_agree_and_every_earlier_one_upgrades(db):
    version = db.value("SELECT extversion FROM pg_extension WHERE extname = 'mapi'")
    assert f'\nversion = "{version}"\n' in (ROOT / "Cargo.toml").read_text()
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()
    assert f'\n  version: "{version}"\n' in (ROOT / "packages" / "conda" / "recipe.yaml").read_text()
    assert not db.rows(
        "SELECT source FROM pg_extension_update_paths('mapi') WHERE target = %s AND path IS NULL", version
    )
