-- Effects of the landscape on a map.

CREATE FUNCTION mapi_landscape_model(
    cells regclass, covariates text[], response text DEFAULT 'avg_value', rings integer DEFAULT 2
)
RETURNS TABLE (term text, mean float8, sd float8, q025 float8, q975 float8, p_positive float8)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE;
COMMENT ON FUNCTION mapi_landscape_model IS
    'Regresses a map on covariates, with a spatial random effect.';
