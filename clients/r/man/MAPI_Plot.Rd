\name{MAPI_Plot}
\alias{MAPI_Plot}
\alias{MAPI_Plot2}
\title{The plots of the package mapi}
\description{A map with its significant areas and samples, as an object to print or to add to.}
\usage{
MAPI_Plot(resu, tails = NULL, samples = NULL, pal = NULL, shades = 20,
  main = NA, upper = TRUE, lower = TRUE,
  upper.border = "black", lower.border = "gray")
MAPI_Plot2(resu, tails = NULL, samples = NULL, pal = NULL, shades = 20,
  main = "", upper = TRUE, lower = TRUE,
  upper.border = "black", lower.border = "gray")
}
\arguments{
\item{resu}{A result of \code{\link{MAPI_RunAuto}} or \code{\link{MAPI_RunOnGrid}}.}
\item{tails}{A result of \code{\link{MAPI_Tails}}.}
\item{samples}{A data frame with \code{ind}, \code{x} and \code{y}.}
\item{pal}{Colours from low to high; by default from brown to blue.}
\item{shades}{How many colours are made of them.}
\item{main}{A title.}
\item{upper, lower}{Whether to outline the areas of that tail.}
\item{upper.border, lower.border}{Their colours.}
}
\value{A trellis object from \code{MAPI_Plot}, which needs \pkg{sp}; a ggplot from \code{MAPI_Plot2}.}
\examples{
\dontrun{MAPI_Plot2(result, tails = MAPI_Tails(result), samples = samples)}
}
