-- The MAPI map. Functions that may draw a seed from random() are volatile.

CREATE FUNCTION mapi_check_data(samples regclass, metric regclass, srid integer DEFAULT NULL)
RETURNS TABLE (severity text, finding text, n bigint, examples text[])
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_check_data IS
    'Lists what is wrong or notable in the samples and the metric, without raising it.';

CREATE FUNCTION mapi_ellipses(
    samples regclass, metric regclass, srid integer DEFAULT NULL,
    eccentricity float8 DEFAULT 0.975, error_radius float8 DEFAULT 10,
    min_distance float8 DEFAULT 0, max_distance float8 DEFAULT 'infinity',
    segments integer DEFAULT 8, ignore_weights boolean DEFAULT false
)
RETURNS TABLE (id bigint, ind1 text, ind2 text, value float8, distance float8, weight float8, geom geometry)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_ellipses IS
    'The shape and the weight of each pair.';

CREATE FUNCTION mapi_run_on_grid(
    samples regclass, metric regclass, grid regclass,
    eccentricity float8 DEFAULT 0.975, error_radius float8 DEFAULT 10,
    min_distance float8 DEFAULT 0, max_distance float8 DEFAULT 'infinity',
    segments integer DEFAULT 8, ignore_weights boolean DEFAULT false,
    n_permutations integer DEFAULT 0, seed bigint DEFAULT NULL, keep_permutations boolean DEFAULT false,
    correction text DEFAULT 'by', detrend text DEFAULT 'none', strata text DEFAULT NULL
)
RETURNS TABLE (
    gid integer, x float8, y float8, nb_ell bigint, avg_value float8, sum_wgts float8, w_stdev float8, swq integer,
    proba float8, ltp float8, utp float8, z_score float8, permuts float8[], geom geometry
)
AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION mapi_run_on_grid IS
    'Maps pairwise values on any polygon grid, and tests each cell by permutation.';

CREATE FUNCTION mapi_run_auto(
    samples regclass, metric regclass, srid integer DEFAULT NULL, beta float8 DEFAULT 0.25, buffer float8 DEFAULT 0,
    eccentricity float8 DEFAULT 0.975, error_radius float8 DEFAULT 10,
    min_distance float8 DEFAULT 0, max_distance float8 DEFAULT 'infinity',
    segments integer DEFAULT 8, ignore_weights boolean DEFAULT false,
    n_permutations integer DEFAULT 0, seed bigint DEFAULT NULL, keep_permutations boolean DEFAULT false,
    correction text DEFAULT 'by', detrend text DEFAULT 'none', strata text DEFAULT NULL
)
RETURNS TABLE (
    gid integer, x float8, y float8, nb_ell bigint, avg_value float8, sum_wgts float8, w_stdev float8, swq integer,
    proba float8, ltp float8, utp float8, z_score float8, permuts float8[], geom geometry
)
AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION mapi_run_auto IS
    'Maps pairwise values on an automatic hexagonal grid, and tests each cell by permutation.';

CREATE FUNCTION mapi_tails(result regclass, min_q float8 DEFAULT 0, alpha float8 DEFAULT 0.05)
RETURNS TABLE (id integer, tail text, area float8, n_cells integer, geom geometry)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_tails IS
    'Dissolves the significant cells of a result into upper and lower areas.';
