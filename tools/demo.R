# Assesses every example, and writes its reports in both languages and both formats to demo-output/.

library(leadline)

dir.create("demo-output", showWarnings = FALSE)
for (name in basename(list.dirs(file.path("inst", "examples"), recursive = FALSE))) {
  result <- assess(use_example(name, tempfile()))
  for (lang in c("en", "fr")) {
    for (file in file.path("demo-output", paste0(name, "-", lang, c(".html", ".docx")))) {
      # The last run's report, which report() would not replace unasked.
      unlink(file)
      report(result, file, lang = lang)
      message("Wrote ", file)
    }
  }
}
