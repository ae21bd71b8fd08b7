-- Patterns in counts.

CREATE FUNCTION mapi_mapcomp(
    sites regclass, bandwidths float8[], mesh float8 DEFAULT NULL, domain geometry DEFAULT NULL,
    edge_correction boolean DEFAULT true, against text DEFAULT NULL,
    n_permutations integer DEFAULT 10000, seed bigint DEFAULT NULL, srid integer DEFAULT NULL
)
RETURNS TABLE (bandwidth float8, statistic float8, p_value float8, p_adjusted float8, p_closer float8)
AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION mapi_mapcomp IS
    'Tests whether the density of counts departs from that of the effort, or of other counts.';

CREATE FUNCTION mapi_mapcomp_map(
    sites regclass, bandwidth float8, mesh float8 DEFAULT NULL, domain geometry DEFAULT NULL,
    edge_correction boolean DEFAULT true, against text DEFAULT NULL, srid integer DEFAULT NULL
)
RETURNS TABLE (gid integer, x float8, y float8, density float8, reference float8, difference float8, geom geometry)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_mapcomp_map IS
    'The two densities that MAPCOMP compares, and their difference.';

CREATE FUNCTION mapi_sadie(
    sites regclass, n_permutations integer DEFAULT 5967, seed bigint DEFAULT NULL, srid integer DEFAULT NULL
)
RETURNS TABLE (
    distance_to_regularity float8, ia float8, pa float8, distance_to_crowding float8, ja float8, qa float8,
    mean_vi float8, p_vi float8, mean_vj float8, p_vj float8
)
AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION mapi_sadie IS
    'The SADIE tests of regularity, crowding and clustering.';

CREATE FUNCTION mapi_sadie_sites(
    sites regclass, n_permutations integer DEFAULT 5967, seed bigint DEFAULT NULL, srid integer DEFAULT NULL
)
RETURNS TABLE (gid integer, x float8, y float8, count float8, index float8, geom geometry)
AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION mapi_sadie_sites IS
    'The SADIE red-blue clustering index of each site.';
