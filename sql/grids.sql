-- Grids over the samples.

CREATE FUNCTION mapi_estimate_halfwidth(samples regclass, beta float8 DEFAULT 0.25, srid integer DEFAULT NULL)
RETURNS float8
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_estimate_halfwidth IS
    'The side of hexagons that suit the density of the samples.';

CREATE FUNCTION mapi_grid_hexagonal(
    samples regclass, halfwidth float8,
    buffer float8 DEFAULT 0, srid integer DEFAULT NULL, shift boolean DEFAULT false
)
RETURNS TABLE (gid integer, x float8, y float8, geom geometry)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_grid_hexagonal IS
    'Hexagons of a given side over the hull of the samples.';

CREATE FUNCTION mapi_grid_auto(
    samples regclass, beta float8 DEFAULT 0.25, buffer float8 DEFAULT 0, srid integer DEFAULT NULL
)
RETURNS TABLE (gid integer, x float8, y float8, geom geometry)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_grid_auto IS
    'Hexagons of an estimated side over the hull of the samples.';

CREATE FUNCTION mapi_grid_adaptive(
    samples regclass,
    size_ratio float8 DEFAULT 50, beta float8 DEFAULT 0.25, buffer float8 DEFAULT 0, srid integer DEFAULT NULL
)
RETURNS TABLE (gid integer, x float8, y float8, geom geometry)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_grid_adaptive IS
    'Voronoi cells that tile the hull of the samples, small where samples are dense.';
