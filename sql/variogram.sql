-- Genetic variograms.

CREATE FUNCTION mapi_distance_classes(
    samples regclass, lag float8 DEFAULT NULL, min_distance float8 DEFAULT 0, max_distance float8 DEFAULT NULL,
    srid integer DEFAULT NULL
)
RETURNS float8[]
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_distance_classes IS
    'The breaks of equal distance classes.';

CREATE FUNCTION mapi_variogram(
    samples regclass, data regclass, breaks float8[] DEFAULT NULL,
    direction float8 DEFAULT NULL, tolerance float8 DEFAULT 22.5,
    weight_clones boolean DEFAULT false, by_locus boolean DEFAULT false, min_pairs integer DEFAULT 2,
    n_permutations integer DEFAULT 0, bounds float8[] DEFAULT '{0.025,0.975}', seed bigint DEFAULT NULL,
    keep_permutations boolean DEFAULT false, srid integer DEFAULT NULL
)
RETURNS TABLE (
    locus integer, lag_min float8, lag_max float8, lag_mid float8, n_pairs bigint, gamma float8,
    env_lower float8, env_upper float8, p_value float8, permuts float8[]
)
AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION mapi_variogram IS
    'The mean semivariance or pair value by distance class, with a permutation envelope.';

CREATE FUNCTION mapi_variogram_fit(variogram regclass, max_distance float8 DEFAULT NULL, nugget float8 DEFAULT NULL)
RETURNS TABLE (
    nugget float8, partial_sill float8, sill float8, range float8, practical_range float8,
    gene_diversity float8, fn float8, bf float8, sp float8, wss float8
)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_variogram_fit IS
    'Fits the exponential model to a variogram, and derives F_N, b_F and Sp.';

CREATE FUNCTION mapi_variogram_map(
    samples regclass, data regclass, cutoff float8, width float8,
    min_pairs integer DEFAULT 1, srid integer DEFAULT NULL
)
RETURNS TABLE (gid integer, dx float8, dy float8, n_pairs bigint, gamma float8, geom geometry)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_variogram_map IS
    'The mean semivariance or pair value by separation in x and y.';
