# The connection. Each process has its own, and one that was lost is made again.

session <- new.env()
session$tables_made <- 0
session$is_in_call <- FALSE
session$need <- "any"

fail <- function(...) stop(..., call. = FALSE)

mapi_connect <- function(...) {
  arguments <- list(...)
  notice_fork()
  if (length(arguments) == 1 && inherits(arguments[[1]], "DBIConnection")) {
    link <- checked_link(arguments[[1]], is_own = FALSE)
    target <- way_to(link$con)
  } else if (length(arguments)) {
    target <- list(arguments = arguments)
    link <- link_to(target)
  } else {
    target <- lend_private_server("lasting-if-free")
    link <- link_to(target)
    session$need <- "lasting-if-free"
  }
  use_link(link, target)
  invisible(link$con)
}

mapi_disconnect <- function() {
  notice_fork()
  use_link(NULL, NULL)
  session$need <- "any"
  invisible()
}

# A link is an open connection with what is known of it. Its target says how to open another like it.
use_link <- function(link, target) {
  is_replaced <- !is.null(session$link) && !identical(session$link$con, link$con)
  if (is_replaced && session$link$is_own) try(DBI::dbDisconnect(session$link$con), silent = TRUE)
  session$link <- link
  session$target <- target
}

connection <- function() {
  notice_fork()
  if (is.null(session$link)) reconnect()
  session$link$con
}

# A child of mclapply must neither use nor close its parent's connection, and the garbage collector would close it.
notice_fork <- function() {
  if (is.null(session$link) || session$link$process == Sys.getpid()) return(invisible())
  session$inherited <- list(session$inherited, session$link)
  session$link <- NULL
}

# The private server of the last connection may have stopped.
reconnect <- function() {
  target <- session$target
  if (!is.null(target) && is.null(target$kind)) return(use_link(link_to(target), target))
  link <- if (!is.null(target)) tryCatch(link_to(target), error = function(error) NULL)
  if (is.null(link)) {
    target <- lend_private_server(session$need)
    link <- link_to(target)
  }
  use_link(link, target)
}

# A connection that the user opened may be in a transaction of theirs, so it is not replaced.
revive <- function() {
  con <- connection()
  if (!session$link$is_own) return(invisible())
  answer <- suppressMessages(suppressWarnings(try(fetch_all(con, "SELECT 1"), silent = TRUE)))
  if (inherits(answer, "try-error")) {
    use_link(NULL, session$target)
    reconnect()
  }
}

# A session that works in a temporary server goes on in the one that keeps tables. Call it before any upload.
reach_kept_tables <- function() {
  connection()
  if (!identical(session$target$kind, "temporary")) return(invisible())
  target <- lend_private_server("lasting")
  use_link(link_to(target), target)
  session$need <- "lasting-if-free"
}

# A connection does not tell its password, so libpq has to find that in PGPASSWORD or ~/.pgpass.
way_to <- function(con) {
  info <- DBI::dbGetInfo(con)
  # RPostgres calls the user username, and RPostgreSQL user.
  user <- c(info[["username"]], info[["user"]])[1]
  arguments <- list(host = info$host, port = info$port, dbname = info$dbname, user = user)
  list(arguments = Filter(length, arguments), search_path = fetch_all(con, "SHOW search_path")$search_path)
}

link_to <- function(target) {
  con <- open_connection(target$arguments)
  if (!is.null(target$search_path)) {
    fetch_all(con, paste0("SELECT set_config('search_path', ", text_literal(target$search_path), ", false)"))
  }
  checked_link(con, is_own = TRUE)
}

checked_link <- function(con, is_own) {
  problem <- problem_of_version(con)
  if (!is.null(problem)) {
    if (is_own) DBI::dbDisconnect(con)
    fail(problem)
  }
  fetch_all(con, add_extensions_to_path)
  # The server then words its hints for R.
  fetch_all(con, "SELECT set_config('mapi.caller', 'r', false)")
  list(con = con, is_own = is_own, process = Sys.getpid(), warning_label = warning_label(con))
}

# mapi and PostGIS may lie in schemas that the user's search path lacks.
add_extensions_to_path <- "
  SELECT set_config('search_path', concat_ws(', ', nullif(current_setting('search_path'), ''),
                                             string_agg(DISTINCT quote_ident(nspname), ', ')), false)
  FROM pg_extension JOIN pg_namespace ON pg_namespace.oid = extnamespace
  WHERE extname IN ('mapi', 'postgis') AND nspname <> ALL (current_schemas(true)) HAVING count(*) > 0"

# Versions that differ only in their third number have the same functions.
release_of <- function(version) numeric_version(sub("^(\\d+[.]\\d+).*", "\\1", version))

problem_of_version <- function(con) {
  found <- fetch_all(con, "SELECT extversion FROM pg_extension WHERE extname = 'mapi'")$extversion
  own <- unname(getNamespaceVersion("pgmapi"))
  if (!length(found)) return("this database has no mapi\nHave a superuser run CREATE EXTENSION mapi CASCADE.")
  if (release_of(found) >= release_of(own)) return(NULL)
  paste0(
    "this database has mapi ", found, ", which is older than this client, ", own, "\n",
    "Have a superuser install mapi ", own, " on its server and run ALTER EXTENSION mapi UPDATE."
  )
}

open_connection <- function(arguments) {
  if (requireNamespace("RPostgres", quietly = TRUE)) {
    arguments$check_interrupts <- TRUE
    return(do.call(DBI::dbConnect, c(RPostgres::Postgres(), arguments)))
  }
  if (!requireNamespace("RPostgreSQL", quietly = TRUE)) {
    fail("no driver for PostgreSQL is installed\nRun install.packages(\"RPostgres\").")
  }
  con <- do.call(DBI::dbConnect, c(RPostgreSQL::PostgreSQL(), arguments))
  DBI::dbExecute(con, "SET client_encoding = 'UTF8'")
  con
}
