
# Each patient's placement: the share of the other arm below them, with ties as half.
derive <- function(arm) {
  below <- function(a) {
    at <- tapply(d$weight * (d$arm == a), d$y, sum)
    ((cumsum(at) - at / 2) / sum(at))[match(d$y, as.numeric(names(at)))]
  }
  theta <- weighted.mean(below(0)[seen], (d$weight * (d$arm == arm))[seen])
  as.vector(ifelse(d$arm == 0, theta - 1 + below(arm), below(0)))
}
