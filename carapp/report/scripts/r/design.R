
n <- nrow(d)
seen <- !is.na(d$y)
arms <- sort(unique(d$arm))
share <- @SHARES@
S <- indicators(d$stratum)
U <- @U@
intercepts <- function(A) @INTERCEPTS@
slopes <- function(A) @SLOPES@
design <- function(arm) {  # the model matrix if the patients had these arms
  A <- indicators(rep_len(arm, n), arms)
  cbind(intercepts(A), slopes(A))
}
