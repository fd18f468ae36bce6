
# Average each arm's predicted risk over all patients.
X <- design(d$arm)
kept <- qr(X[seen, ])$pivot[seq_len(qr(X[seen, ])$rank)]
fit <- glm(d$y[seen] ~ 0 + X[seen, kept], quasibinomial, weights = d$weight[seen], control = exact)
predicted <- sapply(arms, function(arm) plogis(design(arm)[, kept] %*% coef(fit)))
risk <- colMeans(predicted)
residual <- numeric(n)
residual[seen] <- d$weight[seen] * resid(fit, "response") / sqrt(pmax(1 - hatvalues(fit), 1e-6))
A <- indicators(d$arm)
V <- cov(predicted + sweep(A, 2, colMeans(A), "/") * residual) / n

compare <- function(arm, link, slope, back) {
  pair <- c(1, arm + 1)
  gradient <- c(-1, 1) * slope(risk[pair])
  se <- sqrt(drop(gradient %*% V[pair, pair] %*% gradient))
  ends <- back(diff(link(risk[pair])) + c(0, -1, 1) * qt((1 + level) / 2, fit$df.residual) * se)
  c(ends[1], se, ends[2:3])
}
result <- do.call(rbind, lapply(arms[-1], function(arm) rbind(
  difference = compare(arm, identity, function(p) 1, identity),
  risk_ratio = compare(arm, log, function(p) 1 / p, exp),
  odds_ratio = compare(arm, qlogis, function(p) 1 / (p * (1 - p)), exp))))
