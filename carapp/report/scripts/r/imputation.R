
# Conditional-mean imputation: fit the mixed model, complete each patient, and regress.
jackknife <- @JACKKNIFE@  # TRUE checks the SE too, by fitting the model again without each patient
Z <- cbind(indicators(d$arm), by_visit, for_all_visits)
is_unfitted <- d$strategy %in% c("jump_to_reference", "copy_reference", "copy_increments")
fitted_values <- replace(Y, col(Y) >= d$first & is_unfitted, NA)

covariance_of <- function(fit) {
  if (ncol(Y) == 1) return(matrix(sigma(fit)^2))
  rho <- coef(fit$modelStruct$corStruct, unconstrained = FALSE)
  R <- diag(ncol(Y))
  if (grepl("us|cs", covariance)) {
    R[lower.tri(R)] <- rho
    R <- R + t(R) - diag(ncol(Y))
  } else R <- toeplitz(ARMAacf(ar = rho, lag.max = ncol(Y))[visits])
  ratios <- fit$modelStruct$varStruct
  sd <- fit$sigma * if (is.null(ratios)) rep(1, ncol(Y)) else
    coef(ratios, unconstrained = FALSE, allCoef = TRUE)[as.character(visits)]
  R * outer(sd, sd)
}
completed <- function(who) {  # each one's weighted outcome, by their strategy and as if at random
  model <- mixed_model(fitted_values[who, , drop = FALSE], Z[who, , drop = FALSE])
  B <- matrix(model$b, ncol(Y), byrow = TRUE)
  V <- covariance_of(model$fit)
  t(sapply(who, function(i) {
    delta <- B[, d$arm[i] + 1] - B[, 1]
    later <- visits >= d$first[i]
    lost <- switch(d$strategy[i], jump_to_reference = later * delta, copy_reference = delta,
                   copy_increments = later * (delta - c(0, delta)[d$first[i]]), 0)
    mu <- drop(B %*% Z[i, ]) - cbind(lost + 0 * visits, 0)
    kept <- which(!is.na(Y[i, ]))
    if (length(kept)) mu <- mu + V[, kept, drop = FALSE] %*%
      solve(V[kept, kept], Y[i, kept] - mu[kept, , drop = FALSE])
    drop(c(@VISITS@) %*% mu)
  }))
}
effects <- function(x, who) {
  means <- lm.fit(Z[who, , drop = FALSE], x)$coefficients
  means[arms[-1] + 1] - means[1]
}

everyone <- completed(seq_len(n))
estimate <- effects(everyone[, 1], seq_len(n))
se <- c(@OUR_SE@)  # ours, unless the jackknife is run
if (jackknife) {
  without <- matrix(sapply(seq_len(n), function(i) {
    who <- seq_len(n)[-i]
    x <- completed(who)
    effects(if (@ANCHORED@) x[, 2] + everyone[who, 1] - everyone[who, 2] else x[, 1], who)
  }), ncol = n)
  weight <- @JACKKNIFE_WEIGHT@
  se <- drop(sqrt((n - 1) / n * (without - rowMeans(without))^2 %*% weight))
} else cat("The SE was NOT checked. To check it, set jackknife <- TRUE in this script.\n")
result <- t(mapply(finish, estimate, se, Inf))
