
# Average each arm's predicted count, and its predicted exposure, over all patients.
X <- design(d$arm)
kept <- qr(X[seen, ])$pivot[seq_len(qr(X[seen, ])$rank)]
A <- indicators(d$arm)
standardised <- function(y) {
  fit <- glm(y[seen] ~ 0 + X[seen, kept], quasipoisson, weights = d$weight[seen], control = exact)
  predicted <- sapply(arms, function(arm) exp(design(arm)[, kept] %*% coef(fit)))
  free <- 1 - hatvalues(fit)
  residual <- numeric(n)
  residual[seen] <- ifelse(free > 1e-6, d$weight[seen] * resid(fit, "response") / free, 0)
  theta <- colMeans(predicted)
  list(theta = theta, phi = sweep(predicted + sweep(A, 2, colMeans(A), "/") * residual, 2, theta, "/"))
}
count <- standardised(d$y)
exposure <- standardised(d$exposure)
rate <- count$theta / exposure$theta
f <- count$phi - exposure$phi

compare <- function(arm) {
  pair <- c(1, arm + 1)
  is_ratio <- @IS_RATIO@
  influence <- f[, pair] %*% (c(-1, 1) * if (is_ratio) 1 else rate[pair])
  se <- sqrt(mean((influence - mean(influence))^2) / n)
  finish(diff(if (is_ratio) log(rate[pair]) else rate[pair]), se, Inf)
}
result <- t(sapply(arms[-1], compare))
