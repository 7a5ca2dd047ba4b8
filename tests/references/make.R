# Draw a synthetic cohort, and store what other programs make of it. Pathmix takes no part.
# Run `Rscript make.R` in this folder. answers.json names the packages and their versions.
suppressMessages(library(seqHMM))
set.seed(1)

n_patients <- 300
states <- c("A", "B", "C")
longest <- 14
days_a_year <- 365.25

# The cohort. Every move is common in every cluster, so no estimate lies on a boundary.
initial <- list(c(0.6, 0.2, 0.2), c(0.2, 0.5, 0.3), c(0.25, 0.25, 0.5))
transition <- list(
  rbind(c(0.8, 0.1, 0.1), c(0.15, 0.7, 0.15), c(0.15, 0.15, 0.7)),
  rbind(c(0.2, 0.6, 0.2), c(0.15, 0.2, 0.65), c(0.6, 0.2, 0.2)),
  rbind(c(0.2, 0.15, 0.65), c(0.6, 0.2, 0.2), c(0.2, 0.6, 0.2))
)
patients <- data.frame(
  patient_id = sprintf("P%03d", seq_len(n_patients)),
  age = round(rnorm(n_patients, 40, 10)),
  sex = factor(sample(c("F", "M"), n_patients, replace = TRUE, prob = c(0.65, 0.35))),
  follow_up_start = as.Date("2015-01-01") + sample(700, n_patients, replace = TRUE)
)
days_followed <- sample(200:1500, n_patients, replace = TRUE)
patients$follow_up_end <- patients$follow_up_start + days_followed - 1  # both days count
odds <- with(patients, exp(cbind(0, 1.3 - 0.04 * age, -2 + 0.02 * age + 0.7 * (sex == "M"))))
planted <- apply(odds, 1, function(row) sample(3, 1, prob = row))

draw_history <- function(cluster) {
  path <- sample(3, 1, prob = initial[[cluster]])
  for (step in 2:sample(6:longest, 1)) {
    path[step] <- sample(3, 1, prob = transition[[cluster]][path[step - 1], ])
  }
  states[path]
}
histories <- lapply(planted, draw_history)

# Frailty makes events cluster in patients, so robust and Poisson intervals differ.
years <- days_followed / days_a_year
n_events <- rpois(n_patients, c(0.3, 0.6, 1)[planted] * rexp(n_patients) * years)
events <- do.call(rbind, lapply(which(n_events > 0), function(i) {
  date <- patients$follow_up_start[i] + sort(sample(days_followed[i], n_events[i])) - 1
  data.frame(patient_id = patients$patient_id[i], date = date, kind = "relapse")
}))

# The mixture, climbed from the truth. Its clusters are planted largest first.
wide <- t(sapply(histories, function(history) history[seq_len(longest)]))
sequences <- suppressMessages(TraMineR::seqdef(wide, alphabet = states))
start <- build_mmm(
  sequences, transition_probs = transition, initial_probs = initial,
  formula = ~ age + sex, data = patients
)
fitted <- fit_model(start, control_em = list(reltol = 1e-14, maxeval = 5000))$model
posterior <- summary(fitted)$posterior_cluster_probabilities
likeliest <- max.col(posterior, ties.method = "first")
covariance <- vcov(fitted, conditional = FALSE)  # allows for the chains being estimated too

event_rate <- function(members) {
  model <- glm(
    n_events ~ 1, offset = log(years), family = poisson, subset = members,
    control = glm.control(epsilon = 1e-14)
  )
  error <- sqrt(sandwich::vcovHC(model, type = "HC1")[1, 1])
  limits <- exp(coef(model)[[1]] + qnorm(c(0.5, 0.025, 0.975)) * error)
  data.frame(rate = limits[1], ci_low = limits[2], ci_high = limits[3])
}
groups <- list(likeliest == 1, likeliest == 2, likeliest == 3, rep(TRUE, n_patients))
rates <- cbind(cluster = c(1, 2, 3, 0), do.call(rbind, lapply(groups, event_rate)))

first_state <- match(wide[, 1], states)
groupings <- list(planted = planted, first_state = first_state, sex = as.integer(patients$sex))
packages <- c("base", "seqHMM", "TraMineR", "mclust", "sandwich")
answers <- list(
  versions = sapply(packages, function(name) format(packageVersion(name)), simplify = FALSE),
  states = states,
  terms = c("intercept", "age", "sex[M]"),
  initial = unname(lapply(fitted$initial_probs, unname)),
  transition = unname(lapply(fitted$transition_probs, unname)),
  coefficients = unname(t(fitted$coefficients)),
  log_likelihood = as.numeric(logLik(fitted)),
  n_parameters = attr(logLik(fitted), "df"),
  std_errors = unname(sqrt(diag(covariance))),
  posterior = unname(posterior),
  event_rates = rates,
  groupings = groupings,
  adjusted_rand_index = lapply(groupings, mclust::adjustedRandIndex, likeliest)
)

joined <- data.frame(
  patient_id = patients$patient_id,
  sequence = sapply(histories, paste, collapse = ">")
)
write.csv(joined, "sequences.csv", row.names = FALSE, quote = FALSE)
write.csv(patients, "patients.csv", row.names = FALSE, quote = FALSE)
write.csv(events, "events.csv", row.names = FALSE, quote = FALSE)
jsonlite::write_json(answers, "answers.json", digits = NA, auto_unbox = TRUE, pretty = TRUE)
