samples <- data.frame(
  ind = sprintf("s%03d", 1:200), x = rep(1:20, each = 10) * 1000, y = rep(1:10, times = 20) * 1000, errRad = 10
)
