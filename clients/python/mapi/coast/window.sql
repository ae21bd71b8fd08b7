-- The box around a map's cells in degrees, its size in metres, and the wider window to read the land in. A map's frame
-- is wider than its cells, and in degrees it is no box. A box around the globe has no diagonal to speak of, and
-- near a pole or the antimeridian the window takes all longitudes.
SELECT box::text, size,
       CASE WHEN is_ring THEN -180 ELSE west END AS west, south, CASE WHEN is_ring THEN 180 ELSE east END AS east, north
FROM (SELECT ST_SetSRID(ST_Extent(ST_Transform(geom, 4326)), 4326) AS box FROM {cells}) AS extent,
     LATERAL (SELECT CASE WHEN ST_XMax(box) - ST_XMin(box) < 180 THEN ST_Length(ST_BoundingDiagonal(box)::geography)
                          ELSE 4e7 END AS size) AS diagonal,
     greatest(ST_XMax(box) - ST_XMin(box), ST_YMax(box) - ST_YMin(box)) AS margin,
     least(margin, size / 111000) AS margin_of_latitude,
     LATERAL (SELECT ST_XMin(box) - 2 * margin AS west, greatest(ST_YMin(box) - margin_of_latitude, -90) AS south,
                     ST_XMax(box) + 2 * margin AS east, least(ST_YMax(box) + margin_of_latitude, 90) AS north) AS sides,
     LATERAL (SELECT west < -180 OR east > 180 OR greatest(north, -south) > 80 AS is_ring) AS ring
