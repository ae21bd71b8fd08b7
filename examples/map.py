"""From data frames to a map, with SQLAlchemy and GeoPandas alone. The package mapi does this in one call.

Usage: python examples/map.py "$(scripts/server dsn)" map.png
"""

import sys

import geopandas as gpd
import pandas as pd
import psycopg
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from sqlalchemy import create_engine, text

engine = create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(sys.argv[1]))

sheet = pd.read_csv("examples/barrier/samples.csv")
samples = gpd.GeoDataFrame(sheet, geometry=gpd.points_from_xy(sheet.x, sheet.y), crs=32631)
samples.to_postgis("py_samples", engine, if_exists="replace")
pd.read_csv("examples/barrier/genotypes.csv").to_sql("py_genotypes", engine, if_exists="replace")

with engine.begin() as connection:
    connection.execute(text("CREATE TEMP TABLE metric AS SELECT * FROM mapi_genetic_distance('py_genotypes')"))
    connection.execute(text("SELECT mapi_barriers('py_samples', 'metric', 'py', seed => 1, overwrite => true)"))
cells = gpd.read_postgis("SELECT * FROM py_cells", engine)
tails = gpd.read_postgis("SELECT * FROM py_tails", engine)
print("No significant area." if tails.empty else tails.drop(columns="geom"))

brown_to_blue = LinearSegmentedColormap.from_list("mapi", ["#8c510a", "#f5f5f5", "#2166ac"])
axes = cells.plot("avg_value", cmap=brown_to_blue, norm=CenteredNorm(), legend=True, figsize=(10, 6))
if not tails.empty:
    tails.boundary.plot(ax=axes, color=tails["tail"].map({"upper": "black", "lower": "grey"}))
samples.plot(ax=axes, color="black", markersize=4)
axes.figure.savefig(sys.argv[2])
