"""Times FEEMS from PLINK files to a cross-validated map, as its tutorials go. Prints each step's seconds as JSON.

Arguments: the stem of the PLINK files, and the directory with nodes.csv and edges.csv.
"""

import contextlib
import json
import sys
import time

import numpy as np
from feems import SpatialGraph
from feems.cross_validation import run_cv
from pandas_plink import read_plink
from sklearn.impute import SimpleImputer

stem, graph_folder = sys.argv[1:]
lambdas = np.geomspace(100, 0.001, 10)
marks = [time.perf_counter()]
with contextlib.redirect_stdout(sys.stderr):
    genotypes = SimpleImputer().fit_transform(np.array(read_plink(stem)[2]).T)
    nodes = np.loadtxt(f"{graph_folder}/nodes.csv", delimiter=",", skiprows=1)[:, 1:]
    edges = np.loadtxt(f"{graph_folder}/edges.csv", delimiter=",", skiprows=1, dtype=int)
    graph = SpatialGraph(genotypes, np.loadtxt(f"{stem}.coord"), nodes, edges)
    marks.append(time.perf_counter())
    errors = run_cv(graph, lambdas, n_folds=5, factr=1e10).mean(axis=0)
    marks.append(time.perf_counter())
    graph.fit(lamb=2.0, optimize_q=None)
    marks.append(time.perf_counter())
seconds = dict(zip(["set-up", "cross-validation", "fit"], np.diff(marks).tolist(), strict=True))
print(json.dumps(seconds | {"lambda": lambdas[errors.argmin()]}))
