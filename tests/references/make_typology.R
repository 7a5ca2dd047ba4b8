# What R makes of the first six steps of the synthetic cohort. Pathmix takes no part.
# Run `Rscript make_typology.R` in this folder, after make.R.
library(cluster)
library(nnet)
set.seed(1)

sequences <- read.csv("sequences.csv")
patients <- read.csv("patients.csv")
openings <- substr(gsub(">", "", sequences$sequence), 1, 6)
distances <- as.dist(adist(openings, costs = list(ins = 1, del = 1, sub = 2)))
medoids <- pam(distances, 3)
patients$cluster <- factor(medoids$clustering)
logit <- multinom(cluster ~ age + sex, patients, reltol = 1e-14, maxit = 1000, trace = FALSE)

# Whole distances tie, and programs break ties differently, so Ward's tree gets points of its own.
points <- matrix(round(runif(80), 6), ncol = 2)
weight <- sample(4, 40, replace = TRUE)
copies <- rep(seq_len(40), weight)
tree <- agnes(dist(points[copies, ], "manhattan"), method = "ward")

answers <- list(
  versions = sapply(c("cluster", "nnet"), function(name) format(packageVersion(name))),
  cluster = unname(medoids$clustering),
  cost = sum(apply(as.matrix(distances)[, medoids$id.med], 1, min)),
  silhouettes = silhouette(medoids$clustering, distances)[, "sil_width"],
  coefficients = unname(coef(logit)),
  errors = unname(summary(logit)$standard.errors),
  points = points,
  weight = weight,
  ward = cutree(as.hclust(tree), 5)[!duplicated(copies)]
)
jsonlite::write_json(answers, "typology.json", digits = 10, auto_unbox = TRUE)
