
# Infinitesimal-jackknife pseudo-values, from one Kaplan-Meier curve for each arm.
horizon <- @HORIZON@
derive <- function(arm) unsplit(lapply(split(d, d$arm), function(own) {
  times <- sort(unique(own$y[own$status == 1 & own$y <= horizon]))
  R <- vapply(times, function(t) sum(own$y >= t), 0)
  events <- vapply(times, function(t) sum(own$y == t & own$status == 1), 0)
  S <- c(1, cumprod(1 - events / R))
  area <- rev(cumsum(rev(S * diff(c(0, times, horizon)))))
  W <- @W@  # the first is the estimate itself
  k <- ifelse(R > events, W[-1] / (R - events), 0)
  own_event <- own$status * c(k, 0)[match(own$y, times, length(k) + 1)]
  W[1] + nrow(own) * (c(0, cumsum(k * events / R))[findInterval(own$y, times) + 1] - own_event)
}), d$arm)
