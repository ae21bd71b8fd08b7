"""Rows come back whole and in order, however they are laid out and wherever they are stored."""

import itertools

import numpy as np

# Around the longest text that has a short header, and every padding before a number.
IDS = [*("a" * length for length in [*range(1, 10), 125, 126, 127, 128, 300]), "\u00e9l\u00e1n", "z"]
READ = "mapi_read_metric(%s, %s)"


def matrix(size):
    values = np.random.default_rng(1).integers(1, 1000, (size, size)) / 8
    values = np.triu(values, 1) + np.triu(values, 1).T
    return values, "\n".join(" ".join(map(str, row)) for row in values).encode()


def expected(ids, values):
    pairs = itertools.permutations(range(len(ids)), 2)
    return [{"ind1": ids[a], "ind2": ids[b], "value": values[a, b]} for a, b in pairs]


def test_short_long_and_accented_texts(db):
    values, file = matrix(len(IDS))
    assert db.rows(f"SELECT * FROM {READ}", file, IDS) == expected(IDS, values)
    db.store("whole_rows", f"SELECT to_jsonb(pair) AS pair, pair.* FROM {READ} AS pair", file, IDS)
    assert db.value(
        "SELECT bool_and(pair = jsonb_build_object('ind1', ind1, 'ind2', ind2, 'value', value)) FROM whole_rows"
    )


def test_rows_on_disk_can_be_scrolled_and_scanned_again(db):
    ids = [f"s{number}" for number in range(100)]
    values, file = matrix(len(ids))
    db.store("upload", "SELECT %b AS file, %s::text[] AS ids", file, ids)
    call = "mapi_read_metric((SELECT file FROM upload), (SELECT ids FROM upload))"
    with db.connection.transaction():
        db.rows("SET LOCAL work_mem = '64kB'; SET LOCAL enable_material = off")
        db.rows(f"DECLARE pairs SCROLL CURSOR FOR SELECT * FROM {call}")
        assert db.rows("FETCH ALL FROM pairs") == expected(ids, values)
        assert db.rows("FETCH BACKWARD ALL FROM pairs") == expected(ids, values)[::-1]
        counts = db.rows(f"SELECT (SELECT count(*) FROM {call} WHERE value > bar) FROM generate_series(0, 100, 50) bar")
        assert [row["count"] for row in counts] == [(values > bar).sum() for bar in [0, 50, 100]]
