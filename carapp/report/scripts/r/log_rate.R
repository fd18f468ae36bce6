
# Each patient's influence on the log of their arm's rate.
derive <- function(arm) {
  arm_mean <- function(x) ave(d$weight * ifelse(seen, x, 0), d$arm) / ave(d$weight, d$arm)
  rate <- arm_mean(d$y) / arm_mean(d$exposure)
  ifelse(rate > 0, log(rate) + (d$y - rate * d$exposure) / arm_mean(d$y), 0 * d$y)
}
