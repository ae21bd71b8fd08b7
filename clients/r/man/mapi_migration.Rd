\name{mapi_migration}
\alias{mapi_migration}
\alias{print.mapi_migration}
\alias{plot.mapi_migration}
\title{Fit a map of effective migration}
\description{Estimates where gene flow is low and high, as FEEMS does. It lays the graph and chooses the smoothing.}
\usage{
mapi_migration(samples, data, ...)
\method{print}{mapi_migration}(x, ...)
\method{plot}{mapi_migration}(x, column = "log10_migration", main = NULL, ...)
}
\arguments{
\item{samples, data}{As for \code{\link{mapi_barriers}}. \code{data} are best genotypes; a value for each pair must be a
squared distance, such as \code{dist(genotypes)^2}.}
\item{...}{Named arguments of the SQL functions \code{mapi_import} and \code{mapi_migration}, such as \code{srid},
\code{min_maf}, \code{lambda}, \code{node_variances} and \code{n_bootstraps}. \code{habitat} and \code{grid} are \pkg{sf}
polygons or a GIS file, and \code{nodes} and \code{edges} data frames. With a \code{name}, the result also stays in the
database. For \code{plot}, arguments of \pkg{sf}'s.}
\item{x}{A result.}
\item{column}{The column of the cells to show; also \code{"std_error"} or \code{"variance"}.}
\item{main}{A title.}
}
\value{
A list of class \code{mapi_migration}.
\item{cells}{The map, as \pkg{sf} polygons. \code{log10_migration} is 0 on average, and -1 where gene flow is a tenth of that.}
\item{edges}{The same for each edge of the graph.}
\item{points}{The samples that were used, each with its node.}
\item{summary}{\code{lambda}, the \code{cross_validation}, how well the \code{fit} and \code{uniform} migration agree with
the data, and the warnings.}
}
\references{Marcus, Ha, Barber and Novembre (2021). eLife 10:e61927.}
\seealso{\code{\link{mapi_figure}}}
\examples{
if (nzchar(Sys.which(Sys.getenv("MAPI_COMMAND", "mapi")))) {
  result <- mapi_migration(samples, metric, srid = 0, lambda = 10)
  print(result)
  plot(result)
}
}
