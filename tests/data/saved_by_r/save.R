# Writes the files beside it. The data are made up.
labelled <- function(x, ...) structure(x, ..., class = c("haven_labelled", "vctrs_vctr", "double"))
d <- data.frame(
  id = 1:4,
  arm = factor(c("T", "C", "T", "C"), c("T", "C")),
  y = c(TRUE, NA, FALSE, TRUE),
  day = as.Date(c("2021-01-01", "1969-12-31", "2021-03-01", NA)),
  stamp = as.POSIXct("2021-01-01 00:30", tz = "Asia/Tokyo"),
  weeks = as.difftime(c(1, 2.5, NA, 0), units = "weeks"),
  site = c("Z\u00fcrich", iconv("Z\u00fcrich", "UTF-8", "latin1"), "NA", NA),
  count = c(3L, NA, 0L, -1L),
  text = as.character(1:4)
)
d$score <- labelled(c(1.5, 99, -3, 2), labels = c(refused = 99), na_values = 99, na_range = c(-9, -1))
d$sex <- labelled(c(1, 2, 2, NA), labels = c(male = 1, female = 2))
saveRDS(d, "one.rds")
saveRDS(d, "plain.rds", compress = FALSE, version = 2)
older <- d[1:2, ]
notes <- "not a table"
save(d, older, notes, file = "several.rda", compress = "xz")
saveRDS(notes, "none.rds", compress = "bzip2")
