# Writes conventional.csv. Run in this folder, with the packages survival and MASS.
library(survival)
d <- read.csv("synthetic_events.csv")
d$arm <- factor(ifelse(d$arm == 1 & d$id %% 2 == 0, 2, d$arm))  # a third arm
for (name in c("marker", "egfr", "score")) {
  gap <- is.na(d[[name]])
  d[[paste0(name, "_gap")]] <- as.numeric(gap)
  d[[name]][gap] <- 0
}
d$arm1 <- as.numeric(d$arm == 1)
d$arm2 <- as.numeric(d$arm == 2)
terms <- "arm1 + arm2 + age + male + marker + egfr + score + marker_gap + egfr_gap + score_gap"
model <- function(left, more) as.formula(paste(left, "~", terms, "+", more))
tight <- glm.control(1e-12, 100)
fits <- list(
  least_squares = lm(model("years", "site"), d),
  logistic = glm(model("event", "site"), binomial, d, control = tight),
  proportional_odds = MASS::polr(
    model("factor(pmin(count, 4))", "site"), d, Hess = TRUE,
    control = list(reltol = 1e-15, maxit = 5000, ndeps = rep(1e-5, 13 + length(unique(d$site))))
  ),
  negative_binomial = MASS::glm.nb(model("count", "site + offset(log(years))"), d, control = tight),
  cox = coxph(model("Surv(months, event)", "strata(site)"), d, ties = "efron")
)
rows <- NULL
add <- function(what, arm, quantity, value) rows <<- rbind(rows, data.frame(what, arm, quantity, value))
arms <- c("arm1", "arm2")
for (name in names(fits)) {
  add(name, 1:2, "coefficient", coef(fits[[name]])[arms])
  add(name, 1:2, "se", sqrt(diag(vcov(fits[[name]])))[arms])
}
add("least_squares", 1:2, "p_value", summary(fits$least_squares)$coefficients[arms, 4])
add("cox", 1:2, "p_value", summary(fits$cox)$coefficients[arms, 5])
add("cox.zph", 1:2, "chi_squared", cox.zph(fits$cox)$table[arms, "chisq"])

curves <- survfit(Surv(months, event) ~ arm, d, conf.type = "log-log")
medians <- quantile(curves, 0.5)
add("survfit", 0:2, "median", medians$quantile[, 1])
add("survfit", 0:2, "median_low", medians$lower[, 1])
add("survfit", 0:2, "median_high", medians$upper[, 1])
add("survfit", 0:2, "follow_up", quantile(survfit(Surv(months, 1 - event) ~ arm, d), 0.5)$quantile[, 1])
at_12 <- summary(curves, times = 12)
add("survfit at 12", 0:2, "at_risk", at_12$n.risk)
add("survfit at 12", 0:2, "survival", at_12$surv)
add("survfit at 12", 0:2, "ci_low", at_12$lower)
add("survfit at 12", 0:2, "ci_high", at_12$upper)

# Miettinen and Nurminen's interval from its definition, with the likelihood maximised numerically.
for (arm in 1:2) {
  pair <- droplevels(d[d$arm %in% c(0, arm), ])
  n <- table(pair$site, pair$arm)
  x <- tapply(pair$event, list(pair$site, pair$arm), sum)
  w <- n[, 1] * n[, 2] / rowSums(n)
  estimate <- weighted.mean(x[, 2] / n[, 2] - x[, 1] / n[, 1], w)
  z <- function(delta) {
    v <- sapply(seq_along(w), function(k) {
      likelihood <- function(r) sum(dbinom(x[k, ], n[k, ], c(r, r + delta), log = TRUE))
      r <- optimize(likelihood, c(max(0, -delta), min(1, 1 - delta)), maximum = TRUE, tol = 1e-12)$maximum
      r <- c(r, r + delta)
      sum(r * (1 - r) / n[k, ]) * sum(n[k, ]) / (sum(n[k, ]) - 1)
    })
    (estimate - delta) / sqrt(sum(w^2 * v) / sum(w)^2)
  }
  limit <- function(at) uniroot(function(delta) z(delta) - at, c(-0.9, 0.9), tol = 1e-12)$root
  test <- mantelhaen.test(pair$arm, pair$event, pair$site, correct = FALSE)
  add("score", arm, c("estimate", "ci_low", "ci_high", "p_value"),
      c(estimate, limit(qnorm(0.975)), limit(-qnorm(0.975)), test$p.value))
}
rows$value <- signif(rows$value, 10)
write.csv(rows, "conventional.csv", row.names = FALSE, quote = FALSE, na = "")
