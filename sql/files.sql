-- Readers of files, which arrive as bytes.

CREATE FUNCTION mapi_read_samples(file bytea, srid integer DEFAULT NULL, ids text[] DEFAULT NULL)
RETURNS TABLE (ind text, x float8, y float8, err_rad float8, population text, geom geometry)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_read_samples IS
    'Reads a sheet of sample coordinates.';

CREATE FUNCTION mapi_read_metric(file bytea, ids text[] DEFAULT NULL)
RETURNS TABLE (ind1 text, ind2 text, value float8)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_read_metric IS
    'Reads pairwise values from a long table, or a square or triangular matrix.';

CREATE FUNCTION mapi_read_genotypes(file bytea, format text DEFAULT NULL)
RETURNS TABLE (ind text, population text, alleles smallint[])
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_read_genotypes IS
    'Reads Genepop, STRUCTURE, GenAlEx, VCF, FASTA or a table of genotypes.';

CREATE FUNCTION mapi_read_plink(bed bytea, fam bytea)
RETURNS TABLE (ind text, population text, alleles smallint[])
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_read_plink IS
    'Reads binary PLINK genotypes.';

CREATE FUNCTION mapi_read_loci(file bytea, format text DEFAULT NULL)
RETURNS TABLE (locus integer, name text)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_read_loci IS
    'The names of the loci in a genotype or .bim file.';
