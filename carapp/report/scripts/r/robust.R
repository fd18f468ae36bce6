  # HC2, plus the variance of the fitted effect less its noise; Bell-McCaffrey df.
  full <- h > 1 - 1e-6
  s2 <- ifelse(full, ave(e^2, d$arm[used]) / ave(1 - h, d$arm[used]), e^2 / (1 - h))
  D <- mean((effects - estimate)^2)
  N <- sum(s2 * colSums(B * (cov(G) %*% B))) * (n - 1) / n
  variance <- sum(a^2 * s2) + max(0, D - N) / n
  g <- ifelse(full, 0, a^2 / (1 - h))
  df <- sum(g * (1 - h))^2 / (sum(g^2 * (1 - 2 * h)) + sum(crossprod(Q, g * Q)^2))
