
# Weight by the inverse probability of having an outcome.
W <- cbind(indicators(d$stratum), indicators(d$arm)[, -1], @U@)
observed <- glm(!is.na(d$y) ~ 0 + independent(W), binomial, control = exact)
d$weight <- ifelse(is.na(d$y), 0, 1 / fitted(observed))
