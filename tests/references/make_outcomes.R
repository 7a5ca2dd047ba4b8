# Draw synthetic patients, and store what `survival`, `glm` and `sandwich` make of their outcomes.
# Pathmix takes no part. Run `Rscript make_outcomes.R` in this folder.
library(survival)
set.seed(15)

n <- 300
horizon <- 2
arm <- factor(sample(c("a", "b", "c"), n, TRUE, c(0.5, 0.3, 0.2)))
age <- round(rnorm(n, 50 + 4 * (arm == "b"), 10), 1)
site <- sample(c("north", "south", "west"), n, TRUE)
risk <- c(1, 2, 0.6)[arm] * exp(0.03 * (age - 50) + 0.4 * (site == "west"))
age[sample(n, 12)] <- NA

# Days after the landmark. Whole months of 30 days make ties.
to_death <- 30 * ceiling(rexp(n, risk / 70))
to_leaving <- 30 * sample(6:60, n, TRUE)
days <- pmin(to_death, to_leaving)
died <- to_death <= to_leaving
frailty <- rgamma(n, 1.5, 1.5)
relapses <- lapply(seq_len(n), function(i) {
  months <- seq(30, days[i], 30) - 15
  months[runif(length(months)) < 0.03 * risk[i] * frailty[i]]
})
count <- lengths(relapses)
first <- ifelse(count > 0, sapply(relapses, function(own) own[1]), days)
cause <- factor(ifelse(count > 0, 1, 2 * died), 0:2, c("censored", "relapse", "death"))
d <- data.frame(arm, age, site, died, count, cause, years = days / 365.25, first = first / 365.25)

cox <- function(formula) {
  fit <- coxph(formula, d, ties = "efron")
  test <- cox.zph(fit)$table
  list(
    patients = fit$n, log_ratio = unname(coef(fit)[1:2]), log_se = unname(sqrt(diag(vcov(fit)))[1:2]),
    ci_low = unname(exp(confint(fit))[1:2, 1]), p_value = unname(coef(summary(fit))[1:2, 5]),
    chi_square = unname(test[, "chisq"]), df = unname(test[, "df"]), drift_p = unname(test[, "p"])
  )
}
rates <- function(formula) {
  fit <- glm(formula, poisson, d, offset = log(years), control = list(epsilon = 1e-13))
  errors <- sqrt(diag(sandwich::sandwich(fit)))
  list(log_ratio = unname(coef(fit)[2:3]), log_se = unname(errors[2:3]))
}
means <- function(formula) {
  table <- summary(survfit(formula, d), rmean = horizon)$table
  list(mean_years = unname(table[, "rmean"]), se = unname(table[, "se(rmean)"]))
}
survival_curve <- function(own) {
  with(survfit(Surv(years, died) ~ 1, own, conf.type = "log-log"), data.frame(
    years = time, at_risk = n.risk, events = n.event, estimate = surv, ci_low = lower, ci_high = upper
  ))
}
incidence_curve <- function(own) {
  with(survfit(Surv(first, cause) ~ 1, own, conf.type = "log-log"), data.frame(
    years = time, at_risk = n.risk[, 1], events = n.event[, 2],
    estimate = pstate[, 2], ci_low = lower[, 2], ci_high = upper[, 2]
  ))
}
answers <- list(
  version = format(packageVersion("survival")),
  death = list(
    curves = unname(lapply(split(d, arm), survival_curve)), means = means(Surv(years, died) ~ arm),
    crude = cox(Surv(years, died) ~ arm), adjusted = cox(Surv(years, died) ~ arm + age + site)
  ),
  relapse = list(
    curves = unname(lapply(split(d, arm), incidence_curve)),
    means = means(Surv(first, cause != "censored") ~ arm),
    crude = cox(Surv(first, cause == "relapse") ~ arm),
    adjusted = cox(Surv(first, cause == "relapse") ~ arm + age + site)
  ),
  rates = list(crude = rates(count ~ arm), adjusted = rates(count ~ arm + age + site))
)

id <- sprintf("P%03d", seq_len(n))
patients <- data.frame(
  patient_id = id, arm, age, site, days, died = ifelse(died, "yes", "no"),
  relapse_days = sapply(relapses, paste, collapse = " ")
)
write.csv(patients, "outcome_patients.csv", row.names = FALSE, quote = FALSE, na = "")
jsonlite::write_json(
  answers, "outcomes.json", digits = 12, auto_unbox = TRUE, dataframe = "columns", na = "null"
)
