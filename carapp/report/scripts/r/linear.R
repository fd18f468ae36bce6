
compare <- function(arm) {
@DERIVE@  w <- @WEIGHTS@
  used <- w > 0
  X <- design(d$arm)[used, , drop = FALSE]
  G <- design(arm) - design(0)  # each row gives a patient's fitted effect
  fit <- lm(d$y[used] ~ 0 + X, weights = w[used])
  if (qr(rbind(X, G))$rank > fit$rank)
    message("A direction is not identified. lm sets its slope to zero, so results can differ.")
  kept <- !is.na(coef(fit))
  G <- G[, kept, drop = FALSE]
  effects <- drop(G %*% coef(fit)[kept])
  estimate <- mean(effects)

  basis <- qr(sqrt(w[used]) * X[, kept, drop = FALSE])
  Q <- qr.Q(basis)
  B <- backsolve(qr.R(basis), t(Q * sqrt(w[used])))  # coefficients = B y
  a <- drop(colMeans(G) %*% B)                       # estimate = sum(a * y)
  e <- resid(fit)
  h <- rowSums(Q^2)

@VARIANCE@
  finish(estimate, sqrt(variance), df)
}
result <- t(sapply(arms[-1], compare))
