\name{mapi_figure}
\alias{mapi_figure}
\title{Save a map as a figure for a paper}
\description{The server draws it, with coordinates, a scale bar and a legend.}
\usage{mapi_figure(map, file, overlays = list(), ...)}
\arguments{
\item{map}{A result of \code{\link{mapi_barriers}}, \code{\link{mapi_map}}, \code{\link{mapi_migration}} or
\code{\link{mapi_diversity}}.}
\item{file}{A name that ends in \file{.svg}, \file{.png} or \file{.pdf}. The last two need \pkg{rsvg}.}
\item{overlays}{An \pkg{sf} object or a GIS file to draw on the map, or a list of them. Their columns
\code{line_colour}, \code{line_width}, \code{fill_colour}, \code{legend} and \code{label} set their look.}
\item{...}{Arguments of the SQL function \code{mapi_draw_map}, such as \code{title}, \code{legend_title},
\code{limits}, \code{palette} and \code{upper_colour}.}
}
\value{\code{file}, invisibly.}
\examples{
if (nzchar(Sys.which(Sys.getenv("MAPI_COMMAND", "mapi")))) {
  mapi_figure(mapi_map(samples, metric, srid = 0), tempfile(fileext = ".svg"), title = "Two populations", unit = "m")
}
}
