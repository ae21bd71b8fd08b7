-- Distances and clones.

CREATE FUNCTION mapi_genetic_distance(genotypes regclass, method text DEFAULT 'rousset_a')
RETURNS TABLE (ind1 text, ind2 text, value float8)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_genetic_distance IS
    'A genetic distance or kinship for each pair of individuals or of populations.';

CREATE FUNCTION mapi_genotype_groups(genotypes regclass)
RETURNS TABLE (ind text, genotype integer, n_copies integer)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_genotype_groups IS
    'Numbers the multilocus genotypes and counts their copies.';
