
reported <- rbind(  # by CAR Adjust
@REPORTED@)
colnames(result) <- c("estimate", "se", "ci_low", "ci_high")
print(result, digits = 12)
cat("Largest difference from CAR Adjust, in SEs:", max(abs(result - reported) / reported[, 2]), "\n")
