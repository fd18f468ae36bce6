
# Infinitesimal-jackknife pseudo-values, from one Aalen-Johansen curve for each arm.
horizon <- @HORIZON@
derive <- function(arm) unsplit(lapply(split(d, d$arm), function(own) {
  ended <- own$status + own$competing
  times <- sort(unique(own$y[ended == 1 & own$y <= horizon]))
  R <- vapply(times, function(t) sum(own$y >= t), 0)
  any_event <- vapply(times, function(t) sum(ended[own$y == t]), 0)
  this_event <- vapply(times, function(t) sum(own$status[own$y == t]), 0)
  j <- @WORTH@ * head(c(1, cumprod(1 - any_event / R)), -1) / R
  psi <- sum(j * this_event)
  k <- ifelse(R > any_event, (psi - cumsum(j * this_event)) / (R - any_event), 0)
  at <- match(own$y, times, length(times) + 1)
  expected <- c(0, cumsum((j * this_event - k * any_event) / R))[findInterval(own$y, times) + 1]
  P <- psi + nrow(own) * (own$status * c(j, 0)[at] - ended * c(k, 0)[at] - expected)
  @PSEUDO_VALUE@
}), d$arm)
