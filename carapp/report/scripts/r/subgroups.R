# Each level of a subgroup (g1, g2...) as a trial of its own, with common slopes.
# The interaction p-values are not checked.
own_trial <- quote({
@ANALYSIS@
  @PRIMARY@
})
levels_reported <- rbind(  # subgroup, arm, level, and CAR Adjust's estimate and SE
@REPORTED@
  NULL)
whole <- read.csv("@FILE@")
in_levels <- matrix(NA, nrow(levels_reported), 2, dimnames = list(NULL, c("estimate", "se")))
for (line in seq_len(nrow(levels_reported))) {
  place <- levels_reported[line, ]
  d <- whole[whole[[paste0("g", place[1])]] == place[3], ]
  if (paste0("pool", place[1]) %in% names(d)) d$stratum <- d[[paste0("pool", place[1])]]
  try(in_levels[line, ] <- eval(own_trial)[match(place[2], arms[-1]), 1:2])
}
print(cbind(subgroup = levels_reported[, 1], arm = levels_reported[, 2], level = levels_reported[, 3], in_levels))
cat("Within subgroups, the largest difference is",
    max(abs(in_levels - levels_reported[, 4:5]) / levels_reported[, 5]), "SEs\n")
