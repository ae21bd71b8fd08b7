"""Files too large to hold, which a low memory limit makes of small ones."""

import gzip

import numpy as np
import pytest

from harness.data import sample_id
from support import close, import_call, pairs, refused, run_import
from twins.genetics import between_individuals

SIZE = 37
LOCI = 9000
IDS = [sample_id(at) for at in range(SIZE)]
SHEET = "id,pop,x,y\n" + "".join(f"{ind},p{at % 4},{at * 900},{at * at * 70}\n" for at, ind in enumerate(IDS))
FAM = "".join(f"f {ind} 0 0 0 -9\n" for ind in IDS)
HEADER = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + "\t".join(IDS) + "\n"
METHODS = ["rousset_a", "shared_alleles", "euclidean", "semivariance", "loiselle", "fst", "nei"]


def snps(seed=1):
    """Individuals x loci x 2, with gaps that are common in some individuals and at some loci."""
    random = np.random.default_rng(seed)
    alleles = (random.random((SIZE, LOCI, 2)) < random.beta(0.5, 0.9, (1, LOCI, 1))).astype(int)
    alleles[random.random((SIZE, LOCI)) < random.random((SIZE, 1)) * random.random(LOCI)] = -1
    return alleles


def bed(alleles):
    codes = np.where(alleles[..., 0] < 0, 1, np.array([0, 2, 3])[alleles.sum(axis=2).clip(0)])
    padded = np.pad(codes.T, ((0, 0), (0, -SIZE % 4)))
    return b"\x6c\x1b\x01" + (padded.reshape(-1, 4) @ [1, 4, 16, 64]).astype(np.uint8).tobytes()


def vcf(alleles, haploid=lambda individual, locus: False):
    """With every third site annotated, and every fifth phased."""
    lines = []
    for locus, calls in enumerate(alleles.transpose(1, 0, 2).tolist()):
        separator = "/|"[locus % 5 == 0]
        note = ["", ":12"][locus % 3 == 0]
        texts = (
            separator.join(map(str, call[: 1 if haploid(at, locus) else None])).replace("-1", ".")
            for at, call in enumerate(calls)
        )
        lines.append(
            f"1\t{locus}\t.\tA\tC,G\t.\t.\t.\tGT{note and ':DP'}\t" + "\t".join(text + note for text in texts) + "\n"
        )
    return (HEADER + "".join(lines)).encode()


def both_ways(db, data, **options):
    """Checks that streaming gives what holding the genotypes does, and returns its receipt and pairs."""
    db.rows("RESET mapi.max_memory")
    held = run_import(db, SHEET, data, **options)
    expected = pairs(db, "TABLE study_metric")
    db.rows(f"SET mapi.max_memory = '{len(data) // 1024 + 9000}kB'")
    streamed = run_import(db, SHEET, data, **options)
    found = pairs(db, "TABLE study_metric")
    assert "genotypes" in held["tables"] and "genotypes" not in streamed["tables"]
    assert found.keys() == expected.keys()
    close([found[pair] for pair in expected], list(expected.values()), rtol=1e-10, atol=1e-12)
    for key in ["format", "method", "individuals", "loci", "ploidy", "share_missing", "filtered"]:
        assert streamed[key] == held[key], key
    # A genome that is not stored is not counted by individuals, unless a filter asks for that.
    is_counted = "genome" in streamed["tables"]
    assert streamed["warnings"] == [
        text for text in held["warnings"] if is_counted or "lack most of the loci" not in text
    ]
    return streamed, found


@pytest.mark.parametrize("method", METHODS)
def test_a_bed_file(db, method):
    _, found = both_ways(db, bed(snps()), fam=FAM, method=method)
    if method not in ["fst", "nei"]:
        twin = between_individuals(snps(), method)
        close(
            [found[IDS[a], IDS[b]] for a, b in zip(*np.triu_indices(SIZE, 1), strict=True)],
            twin[np.triu_indices(SIZE, 1)],
            atol=1e-12,
        )


@pytest.mark.parametrize("method", METHODS)
def test_a_vcf_file_with_third_alleles_half_calls_and_a_sex_chromosome(db, method):
    alleles = snps()
    alleles[::3, ::7, 0] = 2
    alleles[5, ::11, 1] = -1
    file = vcf(alleles, haploid=lambda individual, locus: individual % 2 and locus > 8000)
    both_ways(db, gzip.compress(file[:70000]) + gzip.compress(file[70000:]), method=method)


@pytest.mark.parametrize("format_", ["bed", "vcf"])
def test_filters(db, format_):
    alleles = snps()
    files = {"data": gzip.compress(bed(alleles)), "fam": FAM} if format_ == "bed" else {"data": vcf(alleles)}
    receipt, _ = both_ways(db, **files, min_sample_call_rate=0.6, min_call_rate=0.7, min_maf=0.1)
    kept = alleles[(alleles[..., 0] >= 0).mean(axis=1) >= 0.6]
    typed = (kept[..., 0] >= 0).sum(axis=0)
    copies = kept.clip(0).sum(axis=(0, 2))
    stays = (10 * typed >= 7 * len(kept)) & (5 * np.minimum(copies, 2 * typed - copies) >= typed)
    assert (receipt["individuals"], receipt["loci"]) == (len(kept), stays.sum()) and len(kept) < SIZE


def test_ploidies_that_show_only_late_in_the_file(db):
    mitochondria_first = vcf(np.tile(snps(), (1, 2, 1)), haploid=lambda individual, locus: locus < 17000)
    assert both_ways(db, mitochondria_first)[0]["method"] == "rousset_a"
    assert both_ways(db, vcf(snps(), haploid=lambda individual, locus: individual < 9))[0]["ploidy"] == [1, 2]
    assert both_ways(db, vcf(np.concatenate([snps(1), snps(1)[..., ::-1]], axis=2)))[0]["ploidy"] == 4


def test_individuals_without_a_common_locus_have_no_distance(db):
    alleles = snps()
    alleles[0, ::2] = alleles[1, 1::2] = -1
    assert (IDS[0], IDS[1]) not in both_ways(db, bed(alleles), fam=FAM)[1]


def test_the_number_of_threads_changes_nothing(db):
    results = []
    for threads in [1, 3]:
        db.rows(f"SET mapi.threads = {threads}")
        results.append(both_ways(db, bed(snps()), fam=FAM)[1])
    assert results[0] == results[1]


def test_damage_far_into_the_file(db):
    db.rows("SET mapi.max_memory = '12MB'")
    file = vcf(np.tile(snps(), (1, 2, 1)))
    refused(db, *import_call(SHEET, file[:-9]), says=["in data: line 18002", "fields"])
    refused(db, *import_call(SHEET, gzip.compress(file)[:-4]), says="cut short")
    refused(
        db, *import_call(SHEET, bed(np.tile(snps(), (1, 30, 1)))[:-1], fam=FAM), says="does not fit the 37 individuals"
    )


@pytest.mark.parametrize("file", [gzip.compress(vcf(snps())), b"id,L1\ns00000,1/2\ns00001,1/1\n"], ids=["vcf", "table"])
def test_parts_in_any_order_and_of_any_size(db, file):
    run_import(db, SHEET, file)
    expected = pairs(db, "TABLE study_metric")
    cuts = [0, 1, 1, 3, *range(17, len(file), 20011), len(file)]
    db.table(
        "parts", "part int, bytes bytea", reversed([(at, file[cuts[at] : cuts[at + 1]]) for at in range(len(cuts) - 1)])
    )
    call = "SELECT mapi_import('study', %s, data_parts => 'parts', overwrite => true)"
    db.rows(call, SHEET.encode())
    assert pairs(db, "TABLE study_metric") == expected
    db.rows("DELETE FROM parts WHERE part = 2")
    refused(db, call, SHEET.encode(), says="after part 1")


def test_inbred_lines_get_a_method_that_suits_them(db):
    inbred = bed(snps()[..., [0, 0]])
    both_ways(db, inbred, fam=FAM)
    assert run_import(db, SHEET, inbred, fam=FAM)["method"] == "shared_alleles"
    refused(db, *import_call(SHEET, inbred, "other", fam=FAM, method="rousset_a"), says="heterozygosity")


def test_a_sample_without_genotypes_has_no_ploidy(db):
    alleles = snps()
    alleles[5] = -1
    both_ways(db, vcf(alleles, haploid=lambda individual, locus: True))
