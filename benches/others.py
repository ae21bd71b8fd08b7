"""The functions that have no peer to run beside."""

from collections.abc import Iterator, Sequence

from benches.timing import settle, time_call
from harness.data import load_study
from harness.server import Server


def timings(server: Server) -> Iterator[Sequence[object]]:
    yield "work", "time", "peak memory"
    with server.connect() as database:
        load_study(database, 300)
        database.store(
            "cells",
            "SELECT *, sin(x / 900) AS wave, random() AS noise FROM mapi_run_auto('samples', 'metric', beta => 0.1)",
        )
        row = "\t".join(["0.312717"] * 5000) + "\n"
        database.store("upload", "SELECT %b AS file", row.encode() * 5000)
        settle(server)
        cells = f"{database.value('SELECT count(*) FROM cells'):,} cells"
        kilobytes = database.value("SELECT length(mapi_plot('cells')) / 1000")
    for work, call in [
        (f"mapi_plot, {cells}, {kilobytes} kB", "mapi_plot('cells')"),
        (f"mapi_landscape_model, {cells}", "mapi_landscape_model('cells', '{wave,noise}')"),
        ("mapi_grid_adaptive, 30,000 cells", "mapi_grid_adaptive('samples', beta => 0.1)"),
        ("mapi_analyse, 300 samples", "mapi_analyse('samples', 'metric', 'timed', overwrite => true)"),
        (
            "mapi_read_metric, 5,000 x 5,000",
            "upload, mapi_read_metric(file, ARRAY(SELECT generate_series(1, 5000)::text))",
        ),
    ]:
        ours = time_call(server, call)
        yield work, ours, f"{ours.megabytes:.0f} MB"
