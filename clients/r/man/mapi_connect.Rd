\name{mapi_connect}
\alias{mapi_connect}
\alias{mapi_disconnect}
\title{Choose the database that does the work}
\description{
Without arguments, and at the first call that needs it, the private server is started by the command \command{mapi}:
the one that the environment variable \env{MAPI_COMMAND} names, else that on the path, else that of the newest conda
environment that has one. A session that keeps no tables, and does not call
\code{mapi_connect}, may get a temporary server, which ends with it.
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

Each process, such as a child of \code{\link[parallel]{mclapply}}, opens its own connection in the same way. One that
the package opened is made again when it was lost. If you pass an open connection, children need its password in
\env{PGPASSWORD} or \file{~/.pgpass}.

\code{mapi_disconnect} closes the connection, unless it was opened elsewhere.
}
\value{The connection, invisibly.}
\examples{
\dontrun{mapi_connect(host = "127.0.0.1", dbname = "mapi", user = "mapi", password = "...")}
}
