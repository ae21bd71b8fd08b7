-- Results for people: layers and figures.

CREATE FUNCTION mapi_analyse(
    samples regclass, metric regclass, name text, grid regclass DEFAULT NULL, halfwidth float8 DEFAULT NULL,
    srid integer DEFAULT NULL, beta float8 DEFAULT 0.25, buffer float8 DEFAULT 0,
    eccentricity float8 DEFAULT 0.975, error_radius float8 DEFAULT 10,
    min_distance float8 DEFAULT 0, max_distance float8 DEFAULT 'infinity',
    segments integer DEFAULT 8, ignore_weights boolean DEFAULT false,
    n_permutations integer DEFAULT 1000, seed bigint DEFAULT NULL, keep_permutations boolean DEFAULT false,
    correction text DEFAULT 'by', detrend text DEFAULT 'none', strata text DEFAULT NULL,
    min_q float8 DEFAULT 0, alpha float8 DEFAULT 0.05, overwrite boolean DEFAULT false
)
RETURNS jsonb
AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION mapi_analyse IS
    'Runs MAPI and writes the layers <name>_cells, <name>_tails and <name>_points.';

CREATE FUNCTION mapi_make_layer(relation regclass, value_column text DEFAULT NULL)
RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE;
COMMENT ON FUNCTION mapi_make_layer IS
    'Gives a result table the geometry type, key, index and style that QGIS wants.';

CREATE FUNCTION mapi_plot(
    result regclass, tails regclass DEFAULT NULL, samples regclass DEFAULT NULL,
    value_column text DEFAULT 'avg_value', palette text[] DEFAULT NULL, shades integer DEFAULT 20,
    title text DEFAULT NULL, upper boolean DEFAULT true, lower boolean DEFAULT true
)
RETURNS text
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_plot IS
    'Draws a result as an SVG map.';

CREATE FUNCTION mapi_plot_variogram(variogram regclass, fit regclass DEFAULT NULL, title text DEFAULT NULL)
RETURNS text
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_plot_variogram IS
    'Draws variograms, with their envelope and fitted curve, as SVG.';
