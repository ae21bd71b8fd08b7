\name{mapi_figure}
\alias{mapi_figure}
\alias{mapi_save}
\title{Save a figure for a paper, or all the files of a result}
\description{
\code{mapi_figure} saves one figure, which the server draws. \code{mapi_save} writes what the command does: the report,
each figure as SVG, PNG and PDF, the tables as CSV, a styled GeoPackage, a GeoTIFF and \file{run.json}. It replaces files
of these names, but never an input.
}
\usage{
mapi_figure(map, file, overlays = list(), ..., figure = NULL)
mapi_save(result, folder, ...)
}
\arguments{
\item{map, result}{A result of an analysis, such as \code{\link{mapi_barriers}}.}
\item{file}{A name that ends in \file{.svg}, \file{.png} or \file{.pdf}. The last two need \pkg{rsvg}.}
\item{folder}{It is created if need be.}
\item{overlays}{An \pkg{sf} object or a GIS file to draw on a map, or a list of them. Their columns
\code{line_colour}, \code{line_width}, \code{fill_colour}, \code{legend} and \code{label} set their look.}
\item{...}{Options of the figure, such as \code{title}, \code{legend_title}, \code{limits}, \code{palette},
\code{width} and \code{colour_by}; \code{mapi_call("mapi_options", "draw")} lists them. \code{background} is a raster or its
file, and \code{clip} is polygons, their file, \code{"land"} or \code{"habitat"}. \code{coast} says whether to draw the land, which by
default is drawn where the map's scale suits.}
\item{figure}{One of \code{map$summary$figures}, in place of the main one.}
}
\value{\code{file}, or the names of the files, invisibly.}
\examples{
if (nzchar(Sys.which(Sys.getenv("MAPI_COMMAND", "mapi")))) {
  result <- mapi_map(samples, metric, srid = 0)
  mapi_figure(result, tempfile(fileext = ".svg"), title = "Two populations", unit = "m")
  print(mapi_save(result, tempfile()))
}
}
