
# That model in each arm, whose predictions are averaged over all patients.
Z <- cbind(1, by_visit, for_all_visits)
own_model <- function(arm) {
  model <- mixed_model(Y[d$arm == arm, , drop = FALSE], Z[d$arm == arm, , drop = FALSE])
  seen_ranks <- apply(!is.na(Y) & d$arm == arm, 2, function(who) qr(Z[who, , drop = FALSE])$rank)
  if (any(seen_ranks < qr(Z)$rank)) warning("Some slopes are not identified, so expect a difference.")
  everyone <- kronecker(t(c(@VISITS@)), Z)
  average <- colMeans(everyone)
  list(predicted = drop(everyone %*% model$b), variance = drop(average %*% model$vcov %*% average))
}
control <- own_model(0)

compare <- function(arm) {
  treated <- own_model(arm)
  difference <- treated$predicted - control$predicted
  se <- sqrt(treated$variance + control$variance + var(difference) / n)
  finish(mean(difference), se, c(@DF@)[arm])  # the df are ours
}
result <- t(sapply(arms[-1], compare))
