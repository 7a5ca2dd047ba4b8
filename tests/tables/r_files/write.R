# Writes the files beside it, with made-up values: Rscript write.R
drugs <- tibble::tibble(
  patient_id = c("007", "007", "8"),
  drug = factor(c("B\u00eata", "Alpha", NA), levels = c("B\u00eata", "Alpha")),
  start = as.Date(c("2019-01-15", "2019-06-01", NA)),
  seen = as.POSIXct(c("2019-01-15 00:30", "2019-06-01 23:30", NA), tz = "Pacific/Auckland"),
  local = .POSIXct(as.numeric(as.POSIXct(c("2019-01-15", "2019-06-01", NA), tz = "Europe/Berlin"))),
  n = 1:3,
  text = as.character(c(100000L, NA, 2L)),
  flag = c(TRUE, NA, FALSE),
  old = iconv(c("\u00e9", "a", NA), "UTF-8", "latin1"),
  big = bit64::as.integer64(c("9007199254740993", NA, "1")),
  sex = haven::labelled(c(1, 2, 1), c(F = 1, M = 2)),
  lasted = as.difftime(c(1, 2, NA), units = "weeks"),
  nested = list(1, 2:3, "a")
)
saveRDS(drugs, "tibble.rds")
saveRDS(drugs, "tibble_xz_version2.rds", compress = "xz", version = 2)

treatments <- data.table::data.table(patient_id = c(1L, 1L, 2L), drug = c("A", "B", "B"))
people <- data.frame(patient_id = 1:2, age = c(30.5, 41))
unused <- function() stop("never run")
save(unused, people, treatments, file = "workspace.RData", compress = "bzip2")
saveRDS(list(people, as.raw(1:3)), "raw.rds")
saveRDS(1:3, "vector.rds")
saveRDS(structure(list(id = 1:2e9), class = "data.frame", row.names = c(NA, -2000000000L)), "long.rds")
