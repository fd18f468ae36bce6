
d <- read.csv("@FILE@")  # patient-level

indicators <- function(x, values = sort(unique(x))) 1 * outer(x, values, "==")
fill <- function(x, value = mean(x, na.rm = TRUE)) replace(x, is.na(x), value)
dummies <- function(x) apply(indicators(x), 2, fill)
standardise <- function(...) {
  U <- cbind(rep(0, nrow(d)), ...)
  scale(U[, which(apply(U, 2, function(x) any(x != x[1]))), drop = FALSE])
}
cross <- function(A, B)  # every column of A times every column of B
  A[, rep(seq_len(ncol(A)), each = ncol(B)), drop = FALSE] *
    B[, rep(seq_len(ncol(B)), ncol(A)), drop = FALSE]
independent <- function(X) X[, qr(X)$pivot[seq_len(qr(X)$rank)], drop = FALSE]
exact <- glm.control(epsilon = 1e-13, maxit = 100)
