\name{mapi_diversity}
\alias{mapi_diversity}
\alias{print.mapi_diversity}
\alias{plot.mapi_diversity}
\title{Map genetic diversity}
\description{Heterozygosity and rarefied allelic richness, in a round window that moves over the map.}
\usage{
mapi_diversity(samples, data, ..., radius = NULL, min_samples = 5)
\method{print}{mapi_diversity}(x, ...)
\method{plot}{mapi_diversity}(x, column = "expected_heterozygosity", main = NULL, ...)
}
\arguments{
\item{samples, data}{As for \code{\link{mapi_barriers}}; \code{data} are genotypes.}
\item{...}{Named arguments of the SQL functions \code{mapi_import} and \code{mapi_diversity}, such as \code{srid},
\code{halfwidth} and \code{grid}. For the methods, arguments of \code{print} and of \pkg{sf}'s \code{plot}.}
\item{radius}{Of the window, in the coordinates' units or metres. By default it holds about twice \code{min_samples}.}
\item{min_samples}{A cell with fewer in its window has no value. Richness is that of so many samples.}
\item{x}{A result.}
\item{column}{The column of the cells to show.}
\item{main}{A title.}
}
\value{
A list of class \code{mapi_diversity}.
\item{cells}{\pkg{sf} polygons with \code{n_samples}, \code{expected_heterozygosity}, \code{observed_heterozygosity} and
\code{allelic_richness}.}
\item{points}{The samples.}
\item{summary}{\code{radius}, \code{min_samples}, and in \code{input} how the data were read.}
}
\references{Bishop, Chambers and Wang (2023). Methods in Ecology and Evolution 14:1175.}
\seealso{\code{\link{mapi_figure}}}
\examples{
if (nzchar(Sys.which(Sys.getenv("MAPI_COMMAND", "mapi")))) {
  dosages <- matrix(rbinom(nrow(samples) * 20, 2, 0.3), nrow(samples), dimnames = list(samples$ind, paste0("snp", 1:20)))
  plot(mapi_diversity(samples, dosages, srid = 0, format = "dosage"), "allelic_richness")
}
}
