"""The mapped columns, each read for its role: arms, strata, covariates and the rest."""
