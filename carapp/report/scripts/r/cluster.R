
# Least squares with the CR2 variance, and Satterthwaite's df for a correlation of 1 in clusters.
# clubSandwich gives the same SE, but by default other df.
size <- ave(d$y, d$cluster, FUN = length)
w <- @CLUSTER_WEIGHTS@
matched <- ncol(S) > 1 && length(unique(d$cluster)) < 1.5 * length(arms) * ncol(S)
unit <- if (matched) d$stratum else d$cluster
X <- cbind(indicators(d$arm), if (!matched) S, U)
fit <- lm(d$y ~ 0 + X, weights = w)
kept <- !is.na(coef(fit))
L <- solve(qr.R(qr(sqrt(w) * X[, kept, drop = FALSE])))
Q <- X[, kept, drop = FALSE] %*% L
sums <- rowsum(w * Q, d$cluster)  # a row for each cluster
unit_of_cluster <- tapply(unit, d$cluster, max)
selects <- function(arm)  # this arm, with the other columns at their weighted means
  replace(colSums(w * X) / sum(w), seq_along(arms), arms == arm)[kept]
link <- function(mu) @LINK@
link_slope <- function(mu) @LINK_SLOPE@

compare <- function(arm) {
  mu <- c(sum(selects(0) * coef(fit)[kept]), sum(selects(arm) * coef(fit)[kept]))
  lambda <- crossprod(L, link_slope(mu[2]) * selects(arm) - link_slope(mu[1]) * selects(0))
  by_unit <- sapply(unique(unit), function(u) {
    own <- Q[unit == u, , drop = FALSE]
    B <- crossprod(own, w[unit == u] * own)
    rest <- eigen(diag(nrow(B)) - B, symmetric = TRUE)
    root <- ifelse(rest$values < 1e-8, 0, 1 / sqrt(abs(rest$values)))
    k <- rest$vectors %*% (root * crossprod(rest$vectors, lambda))
    score <- sum((own %*% k) * (w * resid(fit))[unit == u])
    c(score, (unit_of_cluster == u) * drop(sums %*% k) - drop(sums %*% B %*% k))
  })
  Gamma <- crossprod(by_unit[-1, , drop = FALSE])
  finish(link(mu[2]) - link(mu[1]), sqrt(sum(by_unit[1, ]^2)), sum(diag(Gamma))^2 / sum(Gamma^2))
}
result <- t(sapply(arms[-1], compare))
