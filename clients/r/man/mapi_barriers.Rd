\name{mapi_barriers}
\alias{mapi_barriers}
\alias{mapi_map}
\alias{print.mapi_map}
\alias{plot.mapi_map}
\title{Find barriers, or map a value of pairs}
\description{
\code{mapi_barriers} finds the areas across which samples differ more than their distance explains.
\code{mapi_map} makes the published MAPI map, whose test does not allow for isolation by distance.
}
\usage{
mapi_barriers(samples, data, ...)
mapi_map(samples, data, ...)
\method{print}{mapi_map}(x, ...)
\method{plot}{mapi_map}(x, main = NULL, ...)
}
\arguments{
\item{samples}{Where the samples are: a file's path, a data frame or matrix of ids and coordinates, or \pkg{sf} points.}
\item{data}{A value for each pair, as a \code{dist}, a square matrix, or a data frame of \code{ind1}, \code{ind2} and
\code{value}; or genotypes, with a row for each individual and a column for each locus; or a file of either.
Copies of an allele (0, 1, 2) need \code{format = "dosage"}. Rows without names are matched to the samples by their order.}
\item{...}{Named arguments of the SQL functions \code{mapi_import} and \code{mapi_barriers} or \code{mapi_analyse}, such
as \code{srid}, \code{method}, \code{min_maf}, \code{n_permutations}, \code{seed} and \code{eccentricity}.
\code{habitat} and \code{grid} are \pkg{sf} polygons or a GIS file. With a \code{name}, the result also stays in the
database. For the methods, arguments of \code{print} and of \pkg{sf}'s \code{plot}.}
\item{x}{A result.}
\item{main}{A title.}
}
\value{
A list of class \code{mapi_map}.
\item{cells}{The map, as \pkg{sf} polygons. \code{avg_value} is what the figure shows.}
\item{tails}{The significant areas; no rows if there are none. \code{tail} is \code{"upper"} for a barrier and
\code{"lower"} for a corridor. \code{extra_distance} is the distance that crossing it is worth.}
\item{points}{The samples that were used.}
\item{summary}{The version, parameters, seed and warnings, and in \code{input} how the data were read.}
Without a \code{seed}, one is drawn from R's generator, so \code{set.seed} makes the test repeatable.
}
\references{Piry, Chapuis, Gauffre, Papaix, Cruaud and Berthier (2016). Methods in Ecology and Evolution 7:1463.}
\seealso{\code{\link{mapi_figure}}}
\examples{
if (nzchar(Sys.which(Sys.getenv("MAPI_COMMAND", "mapi")))) {
  result <- mapi_barriers(samples, metric, srid = 0, seed = 1, n_permutations = 99)
  print(result)
  plot(result)
}
}
