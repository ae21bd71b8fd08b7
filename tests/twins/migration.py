"""Effective migration and diversity, with dense matrices and by the book. A negative allele is missing."""

from itertools import combinations
from math import comb

import numpy as np
from scipy.optimize import minimize


def node_frequencies(alleles, nodes):
    """For each locus that varies, sampled nodes x alleles of the mean copies in a diploid."""
    for calls in alleles.transpose(1, 0, 2):
        is_typed = (calls >= 0).all(axis=1)
        kinds = np.unique(calls[is_typed])
        if len(kinds) > 1:
            copies = 2 * (calls[:, :, None] == kinds).mean(axis=1)
            copies[~is_typed] = copies[is_typed].mean(axis=0)
            yield np.array([copies[nodes == node].mean(axis=0) for node in np.unique(nodes)])


def node_distances(alleles, nodes):
    """Standardised, then plain, and the loci that they are worth."""
    standardised = plain = loci = 0
    for copies in node_frequencies(alleles, nodes):
        shares = copies.mean(axis=0) / 2
        spread = np.linalg.eigvalsh(np.diag(shares) - np.outer(shares, shares))
        worth = spread.sum() ** 2 / (spread**2).sum()
        squares = ((copies[:, None] - copies) ** 2).sum(axis=2)
        standardised += squares * worth / spread.sum()
        plain += squares / 2
        loci += worth
    return standardised / loci, plain / loci, loci


def smooth_scale(multiple):
    return multiple + np.log(-np.expm1(-multiple))


class Model:
    """`edges` and `nodes`, which has each sample's, are positions among the graph's nodes."""

    def __init__(self, edges, nodes, distances, loci):
        self.edges = np.asarray(edges)
        self.sampled, self.sizes = np.unique(nodes, return_counts=True)
        self.distances = distances
        self.loci = loci
        self.incidence = np.zeros((len(edges), self.edges.max() + 1))
        self.incidence[np.arange(len(edges))[:, None], self.edges] = [1, -1]
        meeting = [pair for column in self.incidence.T for pair in combinations(np.flatnonzero(column), 2)]
        self.meeting = np.array(meeting).T

    def covariance(self, weights, variances):
        laplacian = self.incidence.T @ (self.incidence * np.broadcast_to(weights, len(self.edges))[:, None])
        inverse = np.linalg.inv(laplacian + 1 / len(laplacian)) - 1 / len(laplacian)
        noise = np.broadcast_to(variances, len(laplacian))[self.sampled] / self.sizes
        return inverse[np.ix_(self.sampled, self.sampled)] + np.diag(noise)

    def expected_distances(self, weights, variances):
        covariance = self.covariance(weights, variances)
        return np.diag(covariance)[:, None] + np.diag(covariance) - 2 * covariance

    def deviance(self, weights, variances, seen=slice(None)):
        covariance = self.covariance(weights, variances)[seen][:, seen]
        contrasts = np.linalg.svd(np.ones((1, len(covariance))))[2][1:]
        expected = contrasts @ covariance @ contrasts.T
        observed = -contrasts @ self.distances[seen][:, seen] @ contrasts.T / 2
        return self.loci * (np.trace(np.linalg.solve(expected, observed)) + np.linalg.slogdet(expected)[1])

    def objective(self, weights, uniform, smoothing, variances=None, variance_lambda=0, seen=slice(None)):
        """`uniform` has the weight and the variance of the uniform fit."""
        scaled = smooth_scale(weights / uniform["weight"])
        penalty = smoothing / 2 * ((scaled[self.meeting[0]] - scaled[self.meeting[1]]) ** 2).sum()
        if variances is None:
            return self.deviance(weights, uniform["variance"], seen) + penalty
        steps = self.incidence @ smooth_scale(variances / uniform["variance"])
        return self.deviance(weights, variances, seen) + penalty + variance_lambda / 2 * (steps**2).sum()

    def fit_uniform(self):
        options = {"xatol": 1e-8, "fatol": 1e-10}
        found = minimize(lambda logs: self.deviance(*np.exp(logs)), [0, 0], method="Nelder-Mead", options=options)
        return dict(zip(["weight", "variance"], np.exp(found.x), strict=True))

    def fit(self, uniform, smoothing, seen=slice(None)):
        start = np.full(len(self.edges), np.log(uniform["weight"]))
        found = minimize(lambda logs: self.objective(np.exp(logs), uniform, smoothing, seen=seen), start, tol=1e-4)
        return np.exp(found.x)

    def error_without(self, node, weights, variance, plain):
        """Of predicting one sampled node from the others."""
        covariance = self.covariance(weights, variance)
        rest = np.arange(len(covariance)) != node
        residual = -1.0 * ~rest
        residual[rest] = np.linalg.solve(covariance[rest][:, rest], covariance[rest, node])
        residual -= residual.mean()
        return -residual @ plain @ residual / 2


def diversity(window, everyone, min_samples, drawn):
    """Returns the number of the window's loci, and its three statistics. Each individual is loci x ploidy."""

    def calls_at(individuals, locus):
        return [one[locus] for one in individuals if min(one[locus]) >= 0]

    def observed(calls):
        mixed = [len(set(call)) > 1 for call in calls if len(call) > 1]
        return np.mean(mixed) if mixed else np.nan

    own, baselines, of_all_loci = [], [], []
    for locus in range(len(everyone[0])):
        calls = calls_at(everyone, locus)
        if len(calls) < min_samples:
            continue
        shares = np.unique(np.concatenate(calls), return_counts=True)[1] / sum(map(len, calls))
        baseline = [1 - np.sum(shares**2), observed(calls), np.sum(1 - (1 - shares) ** drawn) - 1]
        of_all_loci.append(baseline)

        calls = calls_at(window, locus)
        if len(calls) < min_samples:
            continue
        copies = np.concatenate(calls).tolist()
        expected = np.mean([a != b for a, b in combinations(copies, 2)])
        missed = [comb(len(copies) - copies.count(allele), drawn) / comb(len(copies), drawn) for allele in set(copies)]
        own.append([expected, observed(calls), len(missed) - sum(missed) - 1])
        baselines.append(np.where(np.isnan(own[-1]), np.nan, baseline))

    if len(own) < 20 and 2 * len(own) <= len(of_all_loci):
        return len(own), [np.nan] * 3
    means, of_own, of_all = (
        np.ma.masked_invalid(rows).mean(axis=0).filled(np.nan) for rows in [own, baselines, of_all_loci]
    )
    scaled = means * np.divide(of_all, of_own, out=np.ones(3), where=of_own > 1e-12)
    return len(own), [*np.minimum(scaled[:2], 1), 1 + scaled[2]]
