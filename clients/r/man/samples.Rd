\name{samples}
\alias{samples}
\alias{metric}
\docType{data}
\title{Two simulated populations}
\description{
200 individuals on a lattice of 20 by 10, 1,000 units apart. The western and the eastern half have different allele
frequencies at 200 SNPs.
}
\usage{
samples
metric
}
\format{
\code{samples} has \code{ind}, \code{x}, \code{y} and \code{errRad}. \code{metric} has \code{ind1}, \code{ind2} and
\code{value}, the share of their alleles in which two individuals differ.
}
\keyword{datasets}
