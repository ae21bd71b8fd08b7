"""Kinds of file from whole studies, as their authors saved them, which are easily misread or refused."""

import gzip
import json
import subprocess

import numpy as np
import pytest

from support import FILES, close, loaded, loading, needs_program, pairs, refused

N = None
PLACES, NUMBERED, GENOTYPES, DIFFS = (
    FILES / "common" / name for name in ["samples.csv", "numbered.csv", "genotypes.csv", "pairs.diffs"]
)
DISTANCES = np.loadtxt(DIFFS)


def file_of(kind):
    [path] = (FILES / kind).glob("a.*") if kind != "other-table-as-genotypes" else [FILES / kind / "a.ibs"]
    return path


def alleles(db, file, format_=None):
    content = file.encode() if isinstance(file, str) else file.read_bytes()
    return {
        row["ind"]: row["alleles"] for row in db.rows("SELECT * FROM mapi_read_genotypes(%s, %s)", content, format_)
    }


def stored_alleles(db):
    return {row["ind"]: row["alleles"] for row in db.rows("TABLE study_genotypes")}


def warned(db, *words):
    return any(all(word in warning for word in words) for warning in db.said("WARNING"))


def assert_has_the_distances(db):
    close(db.columns("SELECT value FROM study_metric")["value"], DISTANCES[np.tril_indices(16, -1)])


@pytest.mark.parametrize(
    ("kind", "shape", "start"),
    [
        ("structure-zero", (8, 12, 2), [[0, 0], [3, 3], [3, 3], [2, 2]]),
        ("structure-two-delimiters", (6, 5, 2), [[108, 104], [128, 126]]),
        ("letter-columns", (16, 6, 2), [[2, 4], [2, 4], [2, 2], [1, 3]]),
        ("covariates-as-loci", (16, 2, 2), [[14, 17], [20, 21]]),
        ("other-table-as-genotypes", (16, 10, 1), [[0], [1], [0], [N]]),
        ("untyped-loci", (8, 4, 2), [[1, 1], [3, 1], [3, 1]]),
    ],
)
def test_genotypes(db, kind, shape, start):
    read = list(alleles(db, file_of(kind)).values())
    assert np.shape(read) == shape and read[0][: len(start)] == start


def test_only_the_missing_code_of_a_structure_file_is_missing(db):
    assert sum(call.count(N) for one in alleles(db, file_of("structure-zero")).values() for call in one) == 2


def structure_file(*loci):
    """Each locus lists the two alleles of the individuals v01 and on. One more lets every pair be compared."""
    loci = [*loci, [max(map(max, loci))] * len(loci[0])]
    rows = [f"v{at // 2 + 1:02} 1 " + " ".join(str(locus[at]) for locus in loci) for at in range(len(loci[0]))]
    return "\n".join([" ".join(f"L{number}x" for number in range(len(loci))), *rows])


@pytest.mark.parametrize(
    ("loci", "is_allele", "is_warned_of"),
    [
        ([[0, 0, 1, 1, 1, 1]] * 2, True, False),
        ([[0, 0, 3, 3, 3, 3], [2, 2, 0, 0, 2, 2], [0, 0, 0, 0, 1, 1]], True, True),
        ([[0, 5, 5, 7, -9, -9], [0, 2, 6, 6, 0, 0]], True, False),
        ([[0, 0, 5, 5, -9, -9], [7, 7, 6, 6, 0, 0]], True, False),
        ([[0, 0, 3, 2, -9, -9], [1, 2, 0, 0, 3, 3]], True, False),
        ([[0, 0, 1, 2, 1, 1]] * 3, False, False),
        ([[0, 0, 120, 124, -9, -9]] * 2, False, False),
        ([[0, 0, 1, 4, -9, -9], [2, 4, 0, 0, 2, 2]], False, True),
    ],
    ids=["bands", "inbred bases", "beside -9", "selfers", "bases and -9", "third state", "sizes", "two codes"],
)
def test_zero_is_an_allele_or_missing_and_the_option_says_otherwise(db, loci, is_allele, is_warned_of):
    text = structure_file(*loci)
    receipt = loaded(db, PLACES, text, method="shared_alleles")
    assert stored_alleles(db)["v01"][0][0] == (0 if is_allele else N)
    assert any("missing" in told and told.startswith("0 was") for told in receipt["warnings"] + receipt["notices"])
    assert warned(db, "0 was read") == is_warned_of
    loaded(db, PLACES, text, missing=[0 if is_allele else -9], method="shared_alleles")
    assert stored_alleles(db)["v01"][0][0] == (N if is_allele else 0)


def test_bases_from_zero_in_two_columns_of_a_table(db):
    rows = "id,a_1,a_2,b_1,b_2,c_1,c_2\nv01,0,0,2,2,0,1\nv02,3,3,0,0,1,1\nv03,0,3,-9,-9,0,0\n"
    assert alleles(db, rows, "two_columns")["v01"] == [[0, 0], [2, 2], [0, 1]]


@pytest.mark.parametrize(
    ("data", "codes"),
    [
        ("id,La,Lb\nv01,999/999,7/8\nv02,5/6,7/7\n", [999]),
        ("id,La,Lb\nv01,fail,7/8\nv02,5/6,7/7\n", ["fail", 0]),
        ("La Lb\nv01 1 99 7\nv01 1 99 8\nv02 1 5 7\nv02 1 6 7\n", [99]),
        ("2,2,1,2\nt,,,p\nInd,Pop,La,,Lb,\nv01,p,99,99,7,8\nv02,p,5,6,7,7\n", [99]),
    ],
)
def test_a_missing_code_of_ones_own(db, data, codes):
    loaded(db, PLACES, data, missing=codes)
    assert stored_alleles(db) == {"v01": [[N, N], [7, 8]], "v02": [[5, 6], [7, 7]]}


def test_a_format_with_its_own_missing_code_takes_no_other(db):
    refused(db, *loading(PLACES, file_of("joined-vcf"), missing=[0]), says="Leave out missing")


def test_a_table_whose_header_has_blanks_and_whose_rows_have_tabs(db):
    assert alleles(db, "id La Lb\nv01\t108104\t128126\nv02\t100102\t124130\n")["v01"] == [[108, 104], [128, 126]]


def test_loci_that_a_structure_header_does_not_name_are_warned_of(db):
    alleles(db, "La Lb\n" + file_of("structure-two-delimiters").read_text().partition("\n")[2])
    assert warned(db, "columns 3 to 5 were left out")


def test_columns_that_are_left_out_are_named(db):
    alleles(db, file_of("covariates-as-loci"))
    alleles(db, file_of("untyped-loci"))
    assert not db.said("WARNING") and any("left out: lev1, lev2" in notice for notice in db.said("NOTICE"))
    assert any("nobody is typed" in notice and "Loc3" in notice for notice in db.said("NOTICE"))
    assert alleles(db, "id,origin,La,Lb\na,CA,120/124,5/5\nb,GA,120/120,5/6\n")["a"] == [[120, 124], [5, 5]]


def test_a_table_whose_columns_are_the_samples(db):
    loaded(db, PLACES, ",v01,v02,v03\ns1,A/G,G/G,A/A\ns2,C/C,C/T,T/T\n")
    assert stored_alleles(db)["v01"] == [[1, 3], [2, 2]]


def test_joined_vcf_files_need_their_samples_in_one_order(db):
    joined = file_of("joined-vcf").read_text()
    refused(db, "SELECT * FROM mapi_read_genotypes(%s)", joined.encode(), says=["line 5", "another order"])
    refused(db, *loading(PLACES, joined), says="another order")
    assert alleles(db, joined.replace("c\tb\ta", "a\tb\tc"))["a"] == [[0, 0], [1, 1]]


def test_a_bgzf_file_without_its_end_is_warned_of(db):
    cut = file_of("cut-bgzf").read_bytes()
    ids = list(alleles(db, file_of("cut-bgzf")))
    sheet = "id,x,y\n" + "".join(f"{name},{at},{at % 2}\n" for at, name in enumerate(ids))
    assert warned(db, "end marker") and "end marker" in " ".join(loaded(db, sheet, cut, srid=0)["warnings"])
    end = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
    for whole in [cut + end, gzip.compress(gzip.decompress(cut))]:
        assert loaded(db, sheet, whole, srid=0)["warnings"] == []


def test_the_number_examined_is_the_effort_and_no_count(db):
    read = db.columns("SELECT count, effort FROM mapi_read_counts(%s)", file_of("count-beside-n").read_bytes())
    assert read["count"].sum() == 31 and set(read["effort"]) == {10} and warned(db, '"i" was read as the count')
    renamed = file_of("count-beside-n").read_bytes().replace(b",i,", b",spots,")
    assert db.value("SELECT sum(count) FROM mapi_read_counts(%s)", renamed) == 160 and warned(db, '"spots" never')


def test_points_between_thousands(db):
    total = "SELECT sum(count) FROM mapi_read_counts(%s)"
    assert db.value(total, file_of("thousands-points").read_bytes()) == 5818 and not db.said("WARNING")
    assert db.value(total, b"x;y;count;trap\n1;2;2.001;1,5\n3;4;58;2\n") == 2059
    assert db.value(total, b"x;y;count\n1;2;2.001\n3;4;58\n") == 60.001 and warned(db, "thousands")


@pytest.mark.parametrize(
    ("kind", "sheet"), [("empty-row-labels", PLACES), ("numeric-labels", NUMBERED), ("pairs-as-vector", PLACES)]
)
def test_matrices(db, kind, sheet):
    assert loaded(db, sheet, file_of(kind))["counts"] == {"samples": 16, "pairs": 120}
    assert_has_the_distances(db)
    assert warned(db, "120 values", "R's dist") == (kind == "pairs-as-vector")


def test_labels_that_are_whole_numbers_beside_a_zero(db):
    ids = np.arange(0, 170, 10)
    rows = np.vstack([ids, np.column_stack([ids[1:], DISTANCES])])
    text = "\n".join(" ".join(f"{number:g}" for number in row) for row in rows)
    assert pairs(db, "SELECT * FROM mapi_read_metric(%s)", text.encode())["10", "20"] == 0.754


def test_one_column_of_values_in_either_order(db):
    by_rows = '"","x"\n' + "".join(
        f'"{at}",{value}\n' for at, value in enumerate(DISTANCES[np.tril_indices(16, -1)], 1)
    )
    for file, triangle in [(by_rows, "lower"), (file_of("pairs-as-vector"), "upper")]:
        assert loaded(db, PLACES, file, triangle=triangle)["warnings"] == []
        assert_has_the_distances(db)
    refused(db, *loading(PLACES, "0.5\n" * 45, kind="metric"), says="each pair of 10 samples, but there are 16")


def test_a_matrix_whose_rows_were_reordered(db):
    receipt = loaded(db, PLACES, file_of("damaged-matrix"))
    assert warned(db, "7 non-zero cells") and warned(db, "80 unequal pairs")
    assert "averaged the two directions of the pairs in which they differed (n = 80)" in receipt["adjustments"][0]
    assert loaded(db, PLACES, DIFFS)["warnings"] == []


def test_a_code_among_distances_is_left_out_unless_it_is_said_to_be_a_value(db):
    assert loaded(db, NUMBERED, file_of("minus-one-pairs"))["counts"]["pairs"] == 72 and warned(db, "-1 stands apart")
    summary = db.value("""SELECT mapi_run('decay', 'study_samples', 'study_metric', 'run', '{"seed": 1}')""")
    assert summary["methods"].startswith("We left out the pairs whose value was the code -1.")
    assert loaded(db, NUMBERED, file_of("minus-one-pairs"), missing=["NA"])["counts"]["pairs"] == 120
    assert loaded(db, NUMBERED, file_of("minus-one-pairs"), missing=[-1, 0.754])["counts"]["pairs"] < 72


@pytest.mark.parametrize(("least", "count"), [(-0.24, 2), (-0.25, 3)])
def test_a_correlation_may_reach_minus_one(db, least, count):
    listed = f"ind1,ind2,value\nv01,v02,-1\nv01,v03,{least}\nv02,v03,0.5\n"
    assert loaded(db, PLACES, listed)["counts"]["pairs"] == count


def test_the_column_that_places_most_samples_gives_the_ids(db):
    folder = FILES / "worse-id-column"
    receipt = loaded(db, folder / "a.csv", folder / "a.genotypes.csv")
    assert (receipt["counts"]["samples"], receipt["columns"]["id"]) == (16, "isolate")
    assert loaded(db, folder / "a.csv", folder / "a.genotypes.csv", id_column="sample")["counts"]["samples"] == 8


def test_ids_that_plink_split_are_joined_again(db):
    sheet, bed, fam = (FILES / "plink-split-ids" / name for name in ["a.samples.csv", "a.bed", "a.fam"])
    as_option = "\\x" + fam.read_bytes().hex()
    assert loaded(db, sheet, bed, fam=as_option)["counts"]["samples"] == 16
    assert "north_a12" in stored_alleles(db)
    assert loaded(db, sheet, DIFFS, ids_file={"a.mdist.id": as_option})["counts"]["samples"] == 16


def test_a_bed_file_that_is_padded_with_heterozygotes(db):
    bed, fam = ((FILES / "padded-bed" / name).read_bytes() for name in ["a.bed", "a.fam"])
    read = [row["alleles"] for row in db.rows("SELECT * FROM mapi_read_plink(%s, %s)", bed, fam)]
    assert np.shape(read) == (5, 3, 2) and read[0] == [[1, 1], [2, 2], [1, 2]]
    refused(db, "SELECT * FROM mapi_read_plink(%s, %s)", bed[:-1] + b"\xe6", fam, says="does not fit")


def test_coordinates_that_stand_beside_their_headers(db):
    apart = file_of("genalex-xy-apart")
    loaded(db, apart, apart, srid=4326)
    assert db.rows("SELECT ind, x, y FROM study_samples LIMIT 1") == [{"ind": "v01", "x": 10.1257, "y": 50.171}]
    refused(db, *loading("id,,,x,y\nv01,10.5,50.5,,\n", GENOTYPES), says=["columns 2, 3 hold numbers", "x_column"])


def test_a_worldwide_grid_is_cut_to_the_samples_or_to_the_habitat(db):
    loaded(db, PLACES, GENOTYPES)
    db.rows(file_of("world-grid").read_text())
    call = "SELECT mapi_migration('study_samples', 'study_genotypes', 'fit', 'squares', habitat => %s, lambda => 1, overwrite => true)"
    db.rows(call.replace("'squares'", "grid => 'squares'"), None)
    assert 9 < db.value("SELECT count(*) FROM fit_cells") < 100
    db.rows(
        call.replace("'squares'", "grid => 'squares'"), "POLYGON((9.1 49.1, 12.9 49.1, 12.9 52.9, 9.1 52.9, 9.1 49.1))"
    )
    assert db.value("SELECT count(*) FROM fit_cells") == 16


def test_belgian_coordinates_fit_their_system(db):
    receipt = loaded(db, file_of("false-srid-warning"), GENOTYPES, srid=31370)
    assert receipt["warnings"] == [] and "in Belgium" in receipt["whereabouts"]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (file_of("unnamed-format").read_text(), "adegenet's .snp"),
        ('{\n "zarr_format": 2\n}', "Zarr"),
        ("".join(f"rs{snp} v0{one} {one % 3}\n" for snp in range(4) for one in range(1, 5)), "ANCESTRYMAP"),
        ("".join(f"{n} {20 - n} {(7 * n) % 13} {12 - (7 * n) % 13}\n" for n in range(16)), "BayPass"),
    ],
)
def test_a_format_that_is_not_read_as_it_stands_is_named(db, text, name):
    refused(db, *loading(PLACES, text), says=name)


def test_genepops_later_separators_may_be_numbered(db):
    text = "title\nLa\nPop7\nPop\na, 0101 0202\nPop2\nb, 0102 0202\nPOP_north\nc, 0202 0203\n"
    read = db.rows("SELECT * FROM mapi_read_genotypes(%s)", text.encode())
    assert [(row["population"], len(row["alleles"])) for row in read] == [("1", 2), ("2", 2), ("POP_north", 2)]


@pytest.mark.parametrize("geno", ["012\n201\n", "02\n21\n"])
def test_individuals_labelled_ignore_are_left_out(db, geno):
    ind = "\\x" + b"v01 U north\nv02 U Ignore\nv03 U south\n".hex()
    receipt = loaded(db, PLACES, geno, fam=ind)
    assert stored_alleles(db) == {"v01": [[0, 0], [1, 1]], "v03": [[1, 1], [0, 1]]} and warned(db, "Ignore", "v02")
    assert any("Ignore" in sentence for sentence in receipt["adjustments"])


@pytest.mark.parametrize(("is_recessive", "second"), [(1, N), (0, 20001)])
def test_arlequins_recessive_allele_hides_a_genotype(db, is_recessive, second):
    profile = f'[Profile]\nGenotypicData=1\nRecessiveData={is_recessive}\nRecessiveAllele="xxx"\n'
    text = profile + '[Data]\nSampleName="p"\nSampleData={\na 1 5 7\n xxx 8\n}\n'
    assert alleles(db, text)["a"] == [[5, second], [7, 8]] and warned(db, "recessive") == bool(is_recessive)


def vcf_with_every_kind_of_call(sites):
    random = np.random.default_rng(1)
    header = [
        "##fileformat=VCFv4.2",
        "##contig=<ID=chr1>",
        '##INFO=<ID=DP,Number=1,Type=Integer,Description="Depth, in reads">',
        '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth">',
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join(
            ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
            + [f"v{n:02}" for n in range(1, 17)]
        ),
    ]
    lines = []
    for site in range(sites):
        others = 70 if site == 3 else 1 + site % 2
        calls = ["/".join(map(str, random.integers(0, others + 1, 2))) for _ in range(13)] + ["./.", "1|0", "1"]
        alternatives = ",".join("C" * (length + 1) for length in range(others))
        fields = ["chr1", site + 1, "." if site % 3 else f"a_long_name_of_snp_{site}", "A", alternatives, ".", "PASS"]
        lines.append("\t".join(map(str, [*fields, "DP=900", "GT:DP", *(f"{call}:300" for call in calls)])))
    return "\n".join(header + lines) + "\n"


@needs_program("bcftools")
@pytest.mark.parametrize("packing", ["b", "u"])
def test_bcf_gives_what_its_vcf_gives(db, packing):
    vcf = vcf_with_every_kind_of_call(40).encode()
    bcf = subprocess.run(["bcftools", "view", f"-O{packing}"], input=vcf, check=True, capture_output=True).stdout
    for reader in ["mapi_read_genotypes", "mapi_read_loci"]:
        assert db.rows(f"SELECT * FROM {reader}(%s)", bcf) == db.rows(f"SELECT * FROM {reader}(%s)", vcf)
    warnings = loaded(db, PLACES, vcf)["warnings"]
    wanted = db.rows("TABLE study_metric")
    assert loaded(db, PLACES, bcf)["warnings"] == warnings and db.rows("TABLE study_metric") == wanted
    if packing == "u":
        plain = gzip.decompress(bcf) if bcf.startswith(b"\x1f\x8b") else bcf
        refused(db, *loading(PLACES, plain[:-9]), says="cut short")


@needs_program("bcftools")
def test_a_bcf_file_too_large_to_hold_is_streamed(db):
    vcf = vcf_with_every_kind_of_call(30_000).encode()
    bcf = subprocess.run(["bcftools", "view", "-Ob"], input=vcf, check=True, capture_output=True).stdout
    loaded(db, PLACES, vcf)
    wanted = db.columns("SELECT value FROM study_metric ORDER BY ind1, ind2")["value"]
    db.rows("SET mapi.max_memory = '28MB'")
    assert "genotypes" not in loaded(db, PLACES, bcf)["tables"]
    close(db.columns("SELECT value FROM study_metric ORDER BY ind1, ind2")["value"], wanted)


@pytest.mark.parametrize(
    "outline",
    [
        "\\x" + (FILES / "habitat-outline" / "a.outer").read_bytes().hex(),
        "\\x" + b"lat,lon\n49.8,9.8\n49.8,12.2\n52.2,12.2\n52.2,9.8\n".hex(),
        "LINESTRING(9.8 49.8, 12.2 49.8, 12.2 52.2, 9.8 52.2, 9.8 49.8)",
        "MULTIPOINT(9.8 49.8, 12.2 49.8, 12.2 52.2, 9.8 52.2)",
    ],
    ids=["EEMS", "sheet", "line", "vertices"],
)
def test_a_habitat_may_be_an_outline(db, outline):
    loaded(db, PLACES, GENOTYPES)
    polygon = "POLYGON((9.8 49.8, 12.2 49.8, 12.2 52.2, 9.8 52.2, 9.8 49.8))"
    for name, habitat in {"given": outline, "drawn": polygon}.items():
        options = json.dumps({"habitat": habitat, "lambda": 1})
        db.rows("SELECT mapi_run('migration', 'study_samples', 'study_genotypes', %s, %s)", name, options)
    assert db.rows("TABLE given_cells") == db.rows("TABLE drawn_cells")
