# Fit three clusters with one R package, and write its parameters and the fit's own time as JSON.
# Arguments: package, sequences (wide CSV), design matrix (CSV, no intercept), seed, output file.
args <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(args[1], character.only = TRUE))
wide <- read.csv(args[2], na.strings = "", colClasses = "character")
design <- if (file.size(args[3]) > 0) read.csv(args[3])
set.seed(as.integer(args[4]))

if (args[1] == "Nestimate") {
  seconds <- system.time(fit <- build_mmm(wide, k = 3, covariates = design))[["elapsed"]]
  states <- fit$states
  own <- fit$log_likelihood
  initial <- lapply(fit$models, function(model) unname(model$initial))
  transition <- lapply(fit$models, function(model) unname(model$weights))
  coefficients <- if (is.null(design)) matrix(log(fit$mixing)) else rbind(0, fit$covariates$beta)
} else {
  sequences <- suppressMessages(TraMineR::seqdef(wide))
  states <- TraMineR::alphabet(sequences)
  model <- build_mmm(sequences, n_clusters = 3, formula = if (!is.null(design)) ~., data = design)
  control <- list(reltol = 1e-5)
  seconds <- system.time(fit <- fit_model(model, control_em = control)$model)[["elapsed"]]
  own <- as.numeric(logLik(fit))
  initial <- lapply(fit$initial_probs, unname)
  transition <- lapply(fit$transition_probs, unname)
  coefficients <- t(fit$coefficients)
}

jsonlite::write_json(
  list(
    own = own, seconds = seconds, states = states,
    initial = unname(initial), transition = unname(transition),
    coefficients = unname(coefficients), version = as.character(packageVersion(args[1]))
  ),
  args[5], digits = NA
)
