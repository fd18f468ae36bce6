
# A mixed model in each arm, by nlme, whose predictions are averaged over all patients.
library(nlme)
Y <- as.matrix(d[grepl("^y[0-9]", names(d))])
Z <- independent(cbind(1, S, U))
own_model <- function(arm) {
  at <- which(!is.na(Y) & d$arm == arm, arr.ind = TRUE)
  long <- data.frame(y = Y[at], id = at[, 1], visit = at[, 2])
  X <- cross(indicators(long$visit), Z[long$id, , drop = FALSE])
  kept <- sort(qr(X)$pivot[seq_len(qr(X)$rank)])
  if (length(kept) < ncol(X)) warning("Some slopes are not identified, so expect a difference.")
  long$X <- X[, kept]
  fit <- gls(y ~ 0 + X, long, corSymm(form = ~ visit | id), varIdent(form = ~ 1 | visit),
             control = glsControl(maxIter = 500, msMaxIter = 500, apVar = FALSE))
  everyone <- kronecker(t(c(@VISITS@)), Z)[, kept, drop = FALSE]
  average <- colMeans(everyone)
  list(predicted = drop(everyone %*% coef(fit)), variance = drop(average %*% vcov(fit) %*% average))
}
control <- own_model(0)

compare <- function(arm) {
  treated <- own_model(arm)
  difference <- treated$predicted - control$predicted
  se <- sqrt(treated$variance + control$variance + var(difference) / n)
  finish(mean(difference), se, c(@DF@)[arm])  # the df are ours
}
result <- t(sapply(arms[-1], compare))
