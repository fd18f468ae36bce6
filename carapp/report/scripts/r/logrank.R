
# The covariate-adjusted hazard ratio of Ye, Shao and Yi, on each pair of arms alone.
compare <- function(arm) {
  who <- d$arm %in% c(0, arm)
  p <- transform(d[who, ], A = 1 * (arm > 0))
  X <- U[who, , drop = FALSE]
  times <- unique(p[p$status == 1, c("stratum", "y")])
  at_risk <- outer(p$stratum, times$stratum, "==") & outer(p$y, times$y, ">=")
  dies <- at_risk & outer(p$y, times$y, "==") & p$status == 1
  events <- colSums(dies)
  # A column for each event. By Efron's method, j / d of each tied patient has left before the j-th.
  of_event <- rep(seq_along(events), events)
  left <- if (@EFRON@) (sequence(events) - 1) / events[of_event] else 0 * of_event
  dies <- dies[, of_event, drop = FALSE]
  at_risk <- at_risk[, of_event, drop = FALSE] - sweep(dies, 2, left, "*")
  Q <- function(theta) colSums(at_risk * exp(theta * p$A))
  w <- function(theta) colSums(at_risk * p$A * exp(theta)) / Q(theta)
  score <- function(theta) sum(p$status * p$A) - sum(w(theta))
  solve_score <- function(target) uniroot(function(x) score(x) - target, c(-30, 30), tol = 1e-14)$root

  start <- solve_score(0)
  distance <- abs(outer(p$A, w(start), "-"))
  O <- drop((distance * dies) %*% (1 / events[of_event])) -
    exp(start * p$A) * drop((distance * at_risk) %*% (1 / Q(start)))
  centre <- function(x, ...) x - ave(x, ...)
  centre_all <- function(...) matrix(vapply(seq_len(ncol(X)), function(j) centre(X[, j], ...), O), nrow(p))
  z <- centre_all(p$stratum)
  x <- centre_all(p$stratum, p$A)
  noise <- function(e, h) ifelse(h > 1 - 1e-6, ave(e^2, p$A) / ave(1 - h, p$A), e^2 / (1 - h))
  o <- centre(O, p$stratum, p$A)
  h0 <- 1 / ave(O, p$stratum, p$A, FUN = length)
  shift <- explained <- 0; rho <- 1; df <- Inf
  if (ncol(X)) {
    b <- x
    for (a in 0:1) {  # least-norm slopes in each arm
      parts <- svd(x[p$A == a, , drop = FALSE])
      real <- parts$d > 1e-5 * parts$d[1]
      b[p$A == a, ] <- parts$u[, real, drop = FALSE] %*% (t(parts$v[, real, drop = FALSE]) / parts$d[real])
    }
    beta <- rowsum(b * o, p$A)
    total <- rowsum(z, p$A)
    share <- as.vector(table(p$A)) / nrow(p)
    shift <- diff(rowSums(total * beta))
    size <- ave(O, p$stratum, FUN = length)
    explained <- nrow(p) * prod(share) * sum(((z %*% colSums(beta))^2 * size / (size - 1))[size > 1]) / sum(size > 1)
    h <- h0 + rowSums(x * b)
    s2 <- noise(o - rowSums(x * beta[p$A + 1, , drop = FALSE]), h)
    D <- sum((z %*% colSums(beta * share * c(-1, 1)))^2)
    N <- sum(share[p$A + 1]^2 * s2 * rowSums(b %*% crossprod(z) * b))
    rho <- (sum((1 - rowSums(b * total[p$A + 1, , drop = FALSE]))^2 * s2) + max(0, D - N)) / sum(noise(o, h0))
    df <- nrow(p) - sum(h)
  }
  estimate <- solve_score(shift)
  information <- sum(w(estimate) * (1 - w(estimate)))
  if (@ROBUST@) finish(estimate, sqrt(rho / information), df)
  else finish(estimate, sqrt(information - explained) / information, Inf)
}
result <- t(sapply(arms[-1], compare))
