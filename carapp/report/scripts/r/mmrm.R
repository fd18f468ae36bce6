
Z <- cbind(indicators(d$arm), by_visit, for_all_visits)
model <- mixed_model(Y, Z)

compare <- function(arm) {
  contrast <- as.vector(kronecker(c(@VISITS@), replace(numeric(ncol(Z)), c(1, arm + 1), c(-1, 1))))
  se <- sqrt(drop(contrast %*% model$vcov %*% contrast))
  finish(sum(contrast * model$b), se, c(@DF@)[arm])  # the df are ours
}
result <- t(sapply(arms[-1], compare))
