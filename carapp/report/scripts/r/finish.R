
finish <- function(estimate, se, df) {  # the estimate, its SE and its interval
@BEFORE@  ends <- @BACK@(estimate + c(0, -1, 1) * qt((1 + level) / 2, df) * se)
  c(ends[1], @SE@, ends[2:3])
}
