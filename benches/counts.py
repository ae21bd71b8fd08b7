"""MAPCOMP and SADIE, on the reference workloads and on ten copies of them side by side."""

from collections.abc import Iterator, Sequence

from benches.timing import duration, ratio, settle, time_call, time_in_r
from harness import REFERENCE
from harness.server import Server

WORKLOADS = [
    ("mapcomp", "codling_moths", "'{15}', mesh => 2, edge_correction => false, n_permutations => 1000"),
    ("sadie", "aphids", "n_permutations => 5967"),
]
TEN_COPIES = """SELECT x + across * 1.1 * (max(x) OVER () - min(x) OVER ()) AS x,
                       y + up * 1.1 * (max(y) OVER () - min(y) OVER ()) AS y, count
                FROM sites, generate_series(0, 4) AS across, generate_series(0, 1) AS up"""


def beside_epiphy(server: Server) -> Iterator[Sequence[object]]:
    yield "work", "mapi", "epiphy", "ratio", "mapi at ten times the sites", "growth"
    for method, data, options in WORKLOADS:
        path = REFERENCE / "counts" / f"{data}.csv"
        if not path.is_file():
            yield f"{method}: skipped, the reference data are absent", "", "", "", "", ""
            continue
        with server.connect() as database:
            database.load_csv("sites", path)
            database.store("tenfold", TEN_COPIES)
        settle(server)
        ours, more = (
            time_call(server, f"mapi_{method}('{sites}', {options}, seed => 1)") for sites in ["sites", "tenfold"]
        )
        peer = time_in_r("epiphy", method, path)
        yield f"{method}, {data}", ours, duration(peer), ratio(peer, ours), more, f"{more.seconds / ours.seconds:.0f}"
