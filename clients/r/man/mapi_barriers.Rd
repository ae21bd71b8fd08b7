\name{mapi_barriers}
\alias{mapi_barriers}
\alias{mapi_study}
\alias{mapi_screen}
\alias{mapi_map}
\alias{mapi_covariates}
\alias{mapi_decay}
\alias{mapi_migration}
\alias{mapi_resistance}
\alias{mapi_diversity}
\alias{mapi_kinship}
\alias{mapi_variogram}
\alias{mapi_counts}
\alias{mapi_landscape}
\title{Run an analysis}
\description{
\describe{
\item{\code{mapi_study}}{screens the data, runs the main analyses, and says what they find together. \code{\link{mapi_save}} writes its report.}
\item{\code{mapi_screen}}{finds duplicates, relatives and stray samples, and gives principal components and Fst.}
\item{\code{mapi_barriers}}{finds the areas across which samples differ more than their distance explains.}
\item{\code{mapi_map}}{makes the published MAPI map, whose test does not allow for isolation by distance.}
\item{\code{mapi_covariates}}{tests whether samples differ more where a covariate of the \code{cells} is high.}
\item{\code{mapi_decay}}{tests for isolation by distance, by Mantel's test.}
\item{\code{mapi_migration}}{estimates where gene flow is low and high, as FEEMS does.}
\item{\code{mapi_resistance}}{measures which layers of the landscape hold genes back. Its \code{layers} are a list of files, or of objects of sf, terra, raster or stars.}
\item{\code{mapi_diversity}}{maps heterozygosity and allelic richness in a moving window.}
\item{\code{mapi_kinship}}{measures how kinship falls with distance, as Sp.}
\item{\code{mapi_variogram}}{computes a variogram, its model and its map.}
\item{\code{mapi_counts}}{tests for patches and gaps in counts, by MAPCOMP and SADIE.}
\item{\code{mapi_landscape}}{explores how a map follows the covariates of its \code{cells}.}
}
}
\usage{
mapi_study(samples = NULL, data = NULL, ...)
mapi_screen(samples = NULL, data = NULL, ...)
mapi_barriers(samples = NULL, data = NULL, ...)
mapi_map(samples = NULL, data = NULL, ...)
mapi_covariates(samples = NULL, data = NULL, ...)
mapi_decay(samples = NULL, data = NULL, ...)
mapi_migration(samples = NULL, data = NULL, ...)
mapi_resistance(samples = NULL, data = NULL, ...)
mapi_diversity(samples = NULL, data = NULL, ...)
mapi_kinship(samples = NULL, data = NULL, ...)
mapi_variogram(samples = NULL, data = NULL, ...)
mapi_counts(samples = NULL, data = NULL, ...)
mapi_landscape(samples = NULL, data = NULL, ...)
}
\arguments{
\item{samples}{Where the samples are: the path of a sheet or a GIS file, a data frame or matrix of ids and coordinates,
or \pkg{sf} points. An object of \pkg{adegenet} with its places in \code{other$xy} serves as samples and data at once.
For counts they are the sites, with a column \code{count}.}
\item{data}{A value for each pair, as a \code{dist}, a square matrix, or a data frame of \code{ind1}, \code{ind2} and
\code{value}; or genotypes, with a row for each individual and a column for each locus; or a file of either.
A genome may be several files, one for each chromosome.
Allele frequencies are taken too, and so are \pkg{adegenet}'s \code{genind}, \code{genlight} and \code{genpop}.
Copies of an allele (0, 1, 2) need \code{format = "dosage"}. Rows without names are matched to the samples by their order.
Counts take none, and the landscape model needs neither samples nor data if its \code{cells} hold the map.}
\item{...}{Named options for reading, such as \code{srid}, \code{method} and \code{min_maf}, and those of the analysis,
such as \code{n_permutations} and \code{seed}. \code{mapi_call("mapi_options", "barriers")} lists an analysis's, and
\code{mapi_call("mapi_options", "load")} those for reading. A \code{habitat}, \code{grid} or \code{cells} is an \pkg{sf}
object or a GIS file. With a \code{name}, the result also stays in the database.}
}
\value{
A list of class \code{mapi_result}, with a data frame for each of the analysis's tables; those with places are \pkg{sf}
objects. For barriers they are:
\item{cells}{The map. \code{avg_value} is what the figure shows.}
\item{tails}{The significant areas; no rows if there are none. \code{tail} is \code{"upper"} for a barrier and
\code{"lower"} for a corridor. \code{extra_distance} is the distance that crossing it is worth.}
\item{points}{The samples that were used, in your order and with your other columns.}
\item{summary}{The version, parameters, seed and warnings; the \code{result} and the \code{methods} in words; and in
\code{input} how the data were read.}
Without a \code{seed}, one is drawn from R's generator, so \code{set.seed} makes a test repeatable.
}
\references{
\code{summary(result)} lists the articles that an analysis's methods cite.
}
\seealso{\code{\link{summary.mapi_result}}, \code{\link{mapi_figure}}, \code{\link{mapi_save}}}
\examples{
if (nzchar(Sys.which(Sys.getenv("MAPI_COMMAND", "mapi")))) {
  print(mapi_barriers(samples, metric, srid = 0, seed = 1, n_permutations = 99))
  print(mapi_decay(samples, metric, srid = 0)$decay)

  dosages <- matrix(rbinom(nrow(samples) * 20, 2, 0.3), nrow(samples), dimnames = list(samples$ind, paste0("snp", 1:20)))
  plot(mapi_diversity(samples, dosages, srid = 0, format = "dosage"), "allelic_richness")
}
}
