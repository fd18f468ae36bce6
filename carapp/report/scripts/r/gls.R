
# A mixed model by nlme. A column of Z has a coefficient at each visit, unless it is shared.
library(nlme)
Y <- as.matrix(d[grepl("@OUTCOMES@", names(d))])
visits <- seq_len(ncol(Y))
by_visit <- @BY_VISIT@
for_all_visits <- @SHARED@
covariance <- "@COVARIANCE@"

mixed_model <- function(Y, Z) {  # Z ends with the shared columns
  at <- which(!is.na(Y), arr.ind = TRUE)
  at <- at[order(at[, 1]), , drop = FALSE]
  long <- data.frame(y = Y[at], id = at[, 1], visit = at[, 2])
  shared <- seq_len(ncol(Z)) > ncol(Z) - ncol(for_all_visits)
  K <- cbind(kronecker(diag(ncol(Y)), diag(ncol(Z))[, !shared, drop = FALSE]),
             kronecker(matrix(1, ncol(Y)), diag(ncol(Z))[, shared, drop = FALSE]))
  X <- cross(indicators(long$visit, visits), Z[long$id, , drop = FALSE]) %*% K
  kept <- sort(qr(X)$pivot[seq_len(qr(X)$rank)])
  K <- K[, kept, drop = FALSE]
  long$X <- X[, kept, drop = FALSE]
  fit <- if (ncol(Y) == 1) lm(y ~ 0 + X, long) else gls(
    y ~ 0 + X, long,
    switch(sub("h$", "", covariance),
           us = corSymm(form = ~ visit | id), cs = corCompSymm(form = ~ 1 | id),
           toep = corARMA(form = ~ visit | id, p = ncol(Y) - 1), ar1 = corAR1(form = ~ visit | id)),
    if (grepl("us|h$", covariance)) varIdent(form = ~ 1 | visit),
    control = glsControl(maxIter = 500, msMaxIter = 500, apVar = FALSE))
  list(b = drop(K %*% coef(fit)), vcov = K %*% vcov(fit) %*% t(K), fit = fit)
}
