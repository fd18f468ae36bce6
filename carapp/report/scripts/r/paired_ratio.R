
# Each patient's influence on the log of their arm's risk, or of its odds.
link <- function(mu) @LINK@
link_slope <- function(mu) @LINK_SLOPE@
derive <- function(arm) {
  risk <- ave(d$weight * ifelse(seen, d$y, 0), d$arm) / ave(d$weight, d$arm)
  risk[risk <= 0 | risk >= 1] <- 0.5  # such an arm has no ratio
  link(risk) + (d$y - risk) * link_slope(risk)
}
