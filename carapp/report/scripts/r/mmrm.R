
# The mixed model, by nlme: its own coefficients and variance at each visit.
library(nlme)
Y <- as.matrix(d[grepl("^y[0-9]", names(d))])
Z <- cbind(indicators(d$arm), scale(S, scale = FALSE), U)
at <- which(!is.na(Y), arr.ind = TRUE)
long <- data.frame(y = Y[at], id = at[, 1], visit = at[, 2])
X <- cross(indicators(long$visit), Z[long$id, , drop = FALSE])
kept <- sort(qr(X)$pivot[seq_len(qr(X)$rank)])
long$X <- X[, kept]
fit <- gls(y ~ 0 + X, long, corSymm(form = ~ visit | id), varIdent(form = ~ 1 | visit),
           control = glsControl(maxIter = 500, msMaxIter = 500, apVar = FALSE))

compare <- function(arm) {
  contrast <- kronecker(c(@VISITS@), replace(numeric(ncol(Z)), c(1, arm + 1), c(-1, 1)))[kept]
  se <- sqrt(drop(contrast %*% vcov(fit) %*% contrast))
  finish(sum(contrast * coef(fit)), se, c(@DF@)[arm])  # the df are ours
}
result <- t(sapply(arms[-1], compare))
