metric <- local({
  # A generator of its own (Park and Miller's), so that the user's seed stays as it is.
  state <- 20160712
  uniform <- function(n) vapply(seq_len(n), function(each) (state <<- (16807 * state) %% 2147483647) / 2147483647, 0)
  n_loci <- 200
  side <- rep(1:2, each = 100)
  frequencies <- matrix(0.25 + 0.5 * uniform(2 * n_loci), nrow = 2)[side, ]
  dosages <- (uniform(200 * n_loci) < frequencies) + (uniform(200 * n_loci) < frequencies)
  pairs <- which(lower.tri(diag(200)), arr.ind = TRUE)
  ids <- sprintf("s%03d", 1:200)
  differences <- c(stats::dist(dosages, "manhattan"))
  data.frame(ind1 = ids[pairs[, 2]], ind2 = ids[pairs[, 1]], value = differences / (2 * n_loci))
})
