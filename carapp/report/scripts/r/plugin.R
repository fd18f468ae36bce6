  # The plug-in variance of Fu, Ma and Liu.
  beta <- tail(replace(coef(fit), !kept, 0), ncol(slopes(indicators(d$arm))))
  u <- drop(slopes(matrix(rev(share), n, 2, byrow = TRUE)) %*% beta)
  r <- d$y - (u - @CENTRE@)
  cells <- list(d$stratum, d$arm)
  within <- tapply(seq_len(n), cells, function(i)
    sum((r[i] - mean(r[i]))^2) / (share[d$arm[i[1]] + 1] * (length(i) - (@RANK@))))
  between <- tapply(r - ave(r, d$arm), cells, mean) %*% c(-1, 1)
  variance <- sum(colMeans(S) * (rowSums(within) + between^2)) / n
  df <- Inf
