\name{mapi_connect}
\alias{mapi_connect}
\alias{mapi_disconnect}
\title{Choose the database that does the work}
\description{
Without arguments, and at the first call that needs it, the private server is started by the command \command{mapi},
or by the one that the environment variable \env{MAPI_COMMAND} names.
}
\usage{
mapi_connect(...)
mapi_disconnect()
}
\arguments{
\item{...}{An open DBI connection, or the arguments of \code{\link[DBI]{dbConnect}}, such as \code{host},
\code{dbname}, \code{user} and \code{password}.}
}
\details{
The driver is \pkg{RPostgres} if that is installed, and else \pkg{RPostgreSQL}. With the first, a long call can be
interrupted, and all the server's warnings are R's. With the second, some are only printed.

\code{mapi_disconnect} closes the connection, unless it was opened elsewhere.
}
\value{The connection, invisibly.}
\examples{
\dontrun{mapi_connect(host = "127.0.0.1", dbname = "mapi", user = "mapi", password = "...")}
}
