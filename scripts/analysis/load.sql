-- The part of scripts/analyse that reads its uploads, with the options in the view choices.
-- Leaves the temporary tables samples, metric and reading.

-- Coordinates without ids of their own follow the ids given, or else the individuals of the genotypes.
CREATE FUNCTION pg_temp.read_samples(srid integer, ids text[])
RETURNS TABLE (ind text, x float8, y float8, err_rad float8, population text, geom geometry) LANGUAGE plpgsql AS $$
DECLARE
    file bytea := (SELECT bytes FROM pg_temp.samples_file);
    problem text;
    remedy text;
BEGIN
    BEGIN
        RETURN QUERY SELECT * FROM mapi_read_samples(file, srid, ids);
    EXCEPTION WHEN bad_copy_file_format OR invalid_parameter_value THEN
        IF SQLERRM = 'the file has no column of sample ids' AND to_regclass('pg_temp.genotypes') IS NOT NULL THEN
            RAISE NOTICE 'the samples have no ids, so their rows are taken to follow those of the genotypes';
            RETURN QUERY SELECT * FROM mapi_read_samples(file, srid, ARRAY(SELECT g.ind FROM pg_temp.genotypes AS g));
        ELSIF SQLERRM LIKE 'ids was given%' THEN
            RETURN QUERY SELECT * FROM mapi_read_samples(file, srid);
        ELSE
            RAISE;
        END IF;
    END;
EXCEPTION WHEN data_exception THEN
    GET STACKED DIAGNOSTICS problem = MESSAGE_TEXT, remedy = PG_EXCEPTION_HINT;
    RAISE 'in SAMPLES: %', problem USING HINT = regexp_replace(remedy, '([Pp]ass) (?:their )?(srid|ids)', '\1 --\2');
END
$$;

DO $$
DECLARE
    chosen record;
    file bytea;
    kind text;
    method text;
    ids text[];
    as_metric text;
    problem text;
    remedy text;
BEGIN
    SELECT * INTO chosen FROM pg_temp.choices;
    SELECT bytes INTO file FROM pg_temp.data_file;
    kind := chosen.kind;
    ids := chosen.ids;

    -- A matrix without labels of its own follows the ids given, or else the rows of the samples.
    IF kind IS NULL OR kind = 'metric' THEN
        BEGIN
            BEGIN
                CREATE TEMP TABLE metric AS SELECT * FROM mapi_read_metric(file, ids);
            EXCEPTION WHEN bad_copy_file_format OR invalid_parameter_value THEN
                IF SQLERRM = 'the matrix has no labels' THEN
                    RAISE NOTICE 'the matrix has no labels, so its rows are taken to follow those of the samples';
                    ids := ARRAY(SELECT ind FROM pg_temp.read_samples(0, NULL));
                    CREATE TEMP TABLE metric AS SELECT * FROM mapi_read_metric(file, ids);
                ELSIF SQLERRM LIKE 'ids was given%' THEN
                    CREATE TEMP TABLE metric AS SELECT * FROM mapi_read_metric(file);
                ELSE
                    RAISE;
                END IF;
            END;
            kind := 'metric';
        EXCEPTION WHEN bad_copy_file_format THEN
            IF kind = 'metric' THEN RAISE; END IF;
            GET STACKED DIAGNOSTICS as_metric = MESSAGE_TEXT, remedy = PG_EXCEPTION_HINT;
            as_metric := format('%s. %s', as_metric, remedy);
        END;
    END IF;

    IF kind = 'plink' THEN
        CREATE TEMP TABLE genotypes AS SELECT g.* FROM pg_temp.fam_file, mapi_read_plink(file, bytes) AS g;
    ELSIF kind IS DISTINCT FROM 'metric' THEN
        BEGIN
            CREATE TEMP TABLE genotypes AS SELECT * FROM mapi_read_genotypes(file, chosen.format);
        EXCEPTION WHEN data_exception THEN
            GET STACKED DIAGNOSTICS problem = MESSAGE_TEXT, remedy = PG_EXCEPTION_HINT;
            remedy := replace(remedy, 'format =>', '--format');
            IF kind IS NOT NULL OR remedy LIKE '%--format%' THEN
                RAISE 'in DATA: %', problem USING HINT = remedy;
            END IF;
            RAISE 'DATA is neither a metric nor genotypes' USING
                DETAIL = format(E'As a metric: %s\nAs genotypes: %s. %s', as_metric, problem, remedy),
                HINT = 'SAMPLES comes first, then DATA. --kind says which of the two DATA is.';
        END;
    END IF;
    IF kind IS DISTINCT FROM 'metric' THEN
        kind := 'genotypes';
    END IF;
    CREATE TEMP TABLE samples AS SELECT * FROM pg_temp.read_samples(chosen.srid, chosen.ids);

    IF kind = 'genotypes' THEN
        SELECT coalesce(chosen.method, CASE WHEN bool_and(array_length(alleles, 2) = 2) THEN 'rousset_a' ELSE 'shared_alleles' END)
        INTO method FROM pg_temp.genotypes;
        IF lower(method) IN ('fst', 'nei') THEN
            -- Unless the sheet lists populations itself, each stands at the middle of its samples.
            UPDATE pg_temp.genotypes AS g SET population = s.population
            FROM pg_temp.samples AS s WHERE s.ind = g.ind AND s.population IS NOT NULL;
            IF NOT EXISTS (SELECT FROM pg_temp.genotypes AS g WHERE g.population NOT IN (SELECT ind FROM pg_temp.samples)) THEN
                RAISE NOTICE 'the samples are taken to be the populations';
            ELSE
                ALTER TABLE pg_temp.samples RENAME TO individuals;
                CREATE TEMP TABLE samples AS
                    SELECT population AS ind,
                           CASE WHEN ST_SRID(places) = 4326 THEN ST_Centroid(places::geography)::geometry
                                ELSE ST_Centroid(places) END AS geom
                    FROM (SELECT g.population, ST_Collect(s.geom) AS places
                          FROM pg_temp.individuals AS s JOIN pg_temp.genotypes AS g USING (ind) GROUP BY 1) AS p;
            END IF;
        END IF;
        CREATE TEMP TABLE metric AS SELECT * FROM mapi_genetic_distance('pg_temp.genotypes', method);
    END IF;
    CREATE TEMP TABLE reading AS SELECT kind, method;
END
$$;
