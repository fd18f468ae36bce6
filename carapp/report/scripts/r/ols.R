  # The least-squares variance.
  variance <- sum(a^2 * ave(e^2, @GROUP@) / ave(1 - h, @GROUP@))
  df <- Inf
