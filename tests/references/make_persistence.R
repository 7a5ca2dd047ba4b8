# Draw synthetic episodes, and store the curves that `survival` makes of their stays.
# Pathmix takes no part. Run `Rscript make_persistence.R` in this folder.
library(survival)
set.seed(2)

n_patients <- 200
first_day <- as.Date("2015-01-01")
endings <- c("censored", "stopped", "switched", "added", "died")

# The stays come first, and the files are written from them. Whole months of 30 days make ties.
draw_patient <- function(id) {
  day <- sample(365, 1)
  treatment <- sample(c("A", "B"), 1)
  stays <- NULL
  for (line in 1:2) {
    days <- 30 * sample(if (treatment == "A") 12 else 20, 1)
    possible <- if (line == 1) endings else c("censored", "stopped", "died")
    ending <- sample(possible, 1)
    stays <- rbind(stays, data.frame(id, treatment, line, start = day, days, ending))
    day <- day + days
    if (ending %in% c("censored", "died")) break
    if (ending == "stopped") day <- day + 100
    treatment <- if (ending == "added") paste(treatment, "+ C") else "D"
  }
  list(stays = stays, patient = data.frame(id, last_day = day - 1, died = ending == "died"))
}
drawn <- lapply(sprintf("P%03d", seq_len(n_patients)), draw_patient)
stays <- do.call(rbind, lapply(drawn, `[[`, "stays"))
patients <- do.call(rbind, lapply(drawn, `[[`, "patient"))
stays$ending <- factor(stays$ending, endings)

curves <- function(own) {
  any_end <- survfit(Surv(days, ending != "censored") ~ 1, own, conf.type = "log-log")
  by_cause <- survfit(Surv(days, ending) ~ 1, own, conf.type = "log-log")
  table <- with(any_end, data.frame(
    days = time, at_risk = n.risk, still_on = surv, ci_low = lower, ci_high = upper
  ))
  for (ending in endings[-1]) {
    k <- match(ending, by_cause$states)
    columns <- paste0(ending, c("", "_low", "_high"))
    table[columns] <- with(by_cause, cbind(pstate[, k], lower[, k], upper[, k]))
  }
  between <- summary(any_end, times = c(0, 45, 180, 365), extend = TRUE)
  list(curves = table, days = between$time, at_risk = between$n.risk)
}
answers <- list(
  version = format(packageVersion("survival")),
  treatment = lapply(split(stays, stays$treatment), curves),
  line = lapply(split(stays, stays$line), curves)
)

# A combination is written as overlapping episodes of its parts.
parts <- strsplit(stays$treatment, " + ", fixed = TRUE)
episodes <- with(stays[rep(seq_len(nrow(stays)), lengths(parts)), ], data.frame(
  patient_id = id, treatment = unlist(parts),
  start = first_day + start, stop = first_day + start + days
))
patients <- with(patients, data.frame(
  patient_id = id, follow_up_end = first_day + last_day, died = ifelse(died, "yes", "no")
))
write.csv(episodes, "persistence_episodes.csv", row.names = FALSE, quote = FALSE)
write.csv(patients, "persistence_patients.csv", row.names = FALSE, quote = FALSE)
jsonlite::write_json(
  answers, "persistence.json", digits = 12, auto_unbox = TRUE, dataframe = "columns", na = "null"
)
