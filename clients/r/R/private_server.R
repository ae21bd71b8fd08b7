# The command mapi, which lends this session a private server.

# RStudio activates no conda environment, but conda, mamba and micromamba list theirs in this file, the newest last.
# The result is empty if there is no command.
find_command <- function() {
  chosen <- Sys.getenv("MAPI_COMMAND")
  listing <- path.expand("~/.conda/environments.txt")
  environments <- if (file.exists(listing)) Filter(nzchar, rev(readLines(listing, warn = FALSE)))
  candidates <- if (nzchar(chosen)) chosen else c("mapi", file.path(environments, "bin", "mapi"))
  utils::head(Filter(nzchar, unname(Sys.which(candidates))), 1)
}

# Starts a private server that meets the `need`, unless one runs. Its `kind` is "temporary" or "lasting".
lend_private_server <- function(need) {
  if (.Platform$OS.type == "windows") {
    fail(
      "there is no connection, and the private server does not run on Windows\n",
      "Call mapi_connect(host = , dbname = , user = )."
    )
  }
  command <- find_command()
  if (!length(command)) {
    fail(
      "there is no connection, and no command mapi to start the private server\n",
      "Call mapi_connect(host = , dbname = , user = ), or install mapi's conda or Debian package."
    )
  }
  said <- tempfile()
  on.exit(unlink(said))
  # With R's own path of libraries, a Python from pyenv or conda would load the system's.
  lines <- suppressWarnings(
    system2(command, c("server", "lend", need, Sys.getpid()), env = "LD_LIBRARY_PATH=", stdout = TRUE, stderr = said)
  )
  if (!is.null(attr(lines, "status"))) fail(in_r_words(paste(readLines(said), collapse = "\n")))
  if (length(lines) > 2) warning(paste(lines[-(1:2)], collapse = "\n"), call. = FALSE)
  socket <- gsub("\\\\(.)", "\\1", sub("^host='(.*)' port=.*", "\\1", lines[1]))
  list(arguments = list(host = socket, port = 5432, dbname = "mapi", user = "mapi"), kind = lines[2])
}
